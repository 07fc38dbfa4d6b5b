"""Names keep their spelling and their colours."""

from flocksweep import Trajectory
from flocksweep.plotting.appearance import Appearance
from flocksweep.plotting.maps import _colours_by_name


def test_a_role_without_members_keeps_its_colour_to_itself():
    def colours(*roles):
        run = Trajectory([[[0, 0], [1, 1]], [[1, 0], [2, 1]]], roles=roles)
        palette, codes = Appearance(roles=["leader", "follower"]).colours(run, "black")
        return [palette[code] for code in codes[0]]

    leader, follower = colours("leader", "follower")
    assert colours("follower", "follower") == [follower, follower]
    assert leader != follower


def test_the_names_that_a_formula_chooses_have_the_same_colours_in_every_facet():
    formula = """where(label == 'a', "it's",\n where(alignment > 0.5, 'mill', 'rest'))"""
    colours = _colours_by_name(formula, {"rest"})
    assert colours == _colours_by_name(formula, {"it's", "mill"})
    assert "a" not in colours
    assert len({colours[name] for name in ("it's", "mill", "rest")}) == 3
