"""The Snakemake workflow's logic: the plan, the jobs, and what is shown. Planning imports no pandas or matplotlib."""
