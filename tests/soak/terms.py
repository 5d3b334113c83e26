"""Random problems with the further terms: marks on the laws of families.py, and the laws of varying.py."""

import numpy as np
from laws import jump
from sympy import Piecewise, S, pi, sin, tanh

from wbgen import t, u, x

from .cases import Asked, Case, Dice, draw_ends, draw_profiles
from .families import FAMILIES
from .varying import VARYING

# A queue can stand behind a gate only if f falls to 0 at the top of the states.
JAMMING = ("lanes", "trapezoid", "hindered", "road", "rocks", "triangle", "packing", "measured", "porous")
MARKED = ("lanes", "burgers", "trapezoid", "buckley", "hindered", "river", "lanes", "two_sonic", "underwood", "cubic")


def draw_marked(seed, names=MARKED, orders=(1, 2)):
    """Gates, point sources, Flux ends and uneven grids."""
    dice = Dice(seed)
    case = _general(seed, names[seed % len(names)], FAMILIES, orders, dice)
    if case.family.reactions:
        case.parameters[str(dice.one_of(*case.family.reactions))] = round(10 ** dice.number(-0.5, 2), 3)
    case.t_end = round(dice.number(0.2, 0.9) / _speed(case), 3)
    _draw_marks(case, dice, 0.5)
    return case


def draw_varying(seed, names=tuple(VARYING), orders=(1, 2)):
    """A flux that varies in x and t or holds a table, and diffusion."""
    dice = Dice(seed)
    case = _general(seed, names[seed % len(names)], VARYING, orders, dice)
    if case.name == "measured":
        case.rows = _draw_rows(dice)
    case.t_end = round(dice.number(0.2, 0.9) / _speed(case), 3)
    if case.family.diffusivity:  # the plain scheme's steps are explicit
        case.parameters["spread"] = round(10 ** dice.number(-3.5, -1), 5)
        case.t_end = min(case.t_end, round(0.004 / case.parameters["spread"], 3))
    if case.name in ("clarifier", "compressed"):
        _draw_tank(case, dice)
    elif dice.chance(0.5 if case.rows or case.family.diffusivity else 1):
        _draw_fields(case, dice)
    if case.family.diffusivity and dice.chance(0.3):
        size, place = case.parameters["spread"], dice.number(0.2, 0.8)
        case.fields["spread"] = size * dice.one_of(sin(pi * (x - place)) ** 2, jump(1, dice.one_of(0, 0.1), place))
    if case.family.diffusivity and case.breaks and dice.chance(0.6):  # it jumps where f does
        inside = (x > case.breaks[0]) & (x < case.breaks[-1])
        shares = dice.one_of((1, 0), (1, 0), (1, 0.01), (0, 1))
        case.fields["spread"] = case.parameters["spread"] * Piecewise((shares[0], inside), (shares[1], True))
    if case.z_is_source:
        case.step = 0.5, 0.0  # a jump of z is refused
    case.fields_as = dice.one_of(*["formula"] * 5, "array", "array", "table", "written")
    _draw_marks(case, dice, 0.2)
    return case


def _general(seed, name, families, orders, dice):
    family = families[name]
    parameters = family.defaults | {str(key): dice.number(*bounds) for key, bounds in family.ranges.items()}
    case = Case(seed, name, "general", dice.one_of(*orders), parameters)
    draw_ends(case, dice)
    draw_profiles(case, dice)
    if family.b == 0 or dice.chance(0.5):
        case.slope, case.step, case.z_as = S.Zero, (0.5, 0.0), "formula"
    return case


def _speed(case):
    states = np.linspace(*case.family.data, 200)
    return max(float(np.abs(np.diff(case.f(states)) / np.diff(states)).max()), 0.5)


def _signal(case, dice, size):
    """Steady, smooth, or switched off for a while."""
    first, second = (round(share * case.t_end, 4) for share in sorted([dice.number(0, 1), dice.number(0, 1)]))
    switched = Piecewise((0, (t > first) & (t < second)), (1, True))
    return round(size, 4) * dice.one_of(S.One, sin(dice.number(1, 8) * t + dice.number(0, 3)) ** 2, switched)


def _draw_marks(case, dice, share):
    fluxes = case.f(np.linspace(*case.family.data, 200))
    size = float(np.abs(fluxes).max())
    if dice.chance(share):
        case.grid = dice.one_of("stretched", "abrupt", "rough")
    # Marks keep some cells from each other and from any jump, since their order would else depend on the grid.
    places = [0.05 + 0.1 * k + dice.one_of(0, dice.number(-0.02, 0.02)) for k in dice.rng.permutation(10)]
    places = [round(float(a), 3) for a in places if all(abs(a - b) > 0.03 for b in (*case.breaks, case.step[0]))]
    while case.name in JAMMING and len(case.gates) < 2 and dice.chance(share):
        case.gates[places.pop()] = _signal(case, dice, size * dice.number(0, 1.2))
    while len(case.points) < 2 and dice.chance(share * 0.7):
        case.points[places.pop()] = _signal(case, dice, size * dice.number(-0.3, 0.6))
    for side, inwards in (("left", 1), ("right", -1)):
        if case.left == "periodic" or not dice.chance(share):
            continue
        kind = dice.one_of("given", "rating", "queue" if case.name in JAMMING else "given")
        if kind == "given":
            end = Asked(_signal(case, dice, 1.2 * dice.number(fluxes.min(), fluxes.max())))
        elif kind == "rating":
            end = Asked(inwards * dice.number(0.1, 2) * (dice.state(case) - u))
        else:
            end = Asked(inwards * _signal(case, dice, size * dice.number(0.3, 1.5)), queue=True)
        setattr(case, side, end)


def _draw_rows(dice):
    """One hump, which need not be concave, and may have a flat top."""
    rising, falling = (sorted(dice.number(0.02, 0.3) for _ in range(dice.one_of(1, 2, 4))) for _ in range(2))
    values = [0, *rising, *dice.one_of([0.3], [0.3, 0.3]), *falling[::-1], 0]
    points = np.cumsum([0, *(dice.number(1, 3) for _ in values[1:])])
    return tuple((points / points[-1]).round(4).tolist()), tuple(values)


def _draw_fields(case, dice):
    bounds = {str(key): bounds for key, bounds in case.family.ranges.items() if str(key) != "spread"}
    shapes = ["smooth", "smooth", "tide", "travelling", "switch"]
    if case.name != "bends":  # two cubics could be joined in more ways than the plain scheme knows
        shapes += ["jump", "jump", "jump", "zone", "zone in time"]
    if case.name == "road" and dice.chance(0.4):  # it stops, or runs backwards
        bounds["p"] = dice.one_of((-1.5, 1.5), (0, 0))
    start, stop = dice.one_of(0.3, dice.number(0.15, 0.45)), dice.one_of(0.7, dice.number(0.55, 0.85))
    for name in dice.one_of(["p"], ["p"], list(bounds)):
        shape, switch = dice.one_of(*shapes), round(dice.number(0.1, 0.9) * case.t_end, 4)
        if shape == "jump" and case.left == "periodic":
            shape = "zone"
        first, second = case.parameters[name], dice.number(*bounds[name])
        if case.name == "tide" and shape in ("jump", "zone", "zone in time"):
            second = round(first * dice.number(0.4, 1.6), 3) if name == "q" else second
        inside = (x > start) & (x < stop)
        steep = (1 + tanh(8 * sin(2 * pi * (x - start)))) / 2
        share = {
            "smooth": dice.one_of(sin(pi * (x - start)) ** 2, steep),
            "tide": sin(dice.number(1, 8) * t) ** 2,
            "travelling": sin(pi * (x - dice.number(-2, 2) * t)) ** 2,
            "switch": Piecewise((0, t < switch), (1, True)),
            "jump": jump(0, 1, start),
            "zone": Piecewise((1, inside), (0, True)),
            "zone in time": Piecewise((1, inside & (t > switch)), (0, True)),
        }[shape]
        if first != second:
            case.fields[name] = first + (second - first) * share
        if shape in ("jump", "zone", "zone in time"):
            case.breaks = start, stop
    if case.breaks and min(abs(place - case.step[0]) for place in case.breaks) < 0.03:
        case.step = 0.5, case.step[1]


def _draw_tank(case, dice):
    """Fed at one place, from where the liquid flows to both sides. Beyond the outlets nothing settles."""
    feed = dice.one_of(0.5, dice.number(0.4, 0.6))
    case.fields["q"] = jump(-dice.number(0, 1), dice.number(0, 1), feed)
    case.fields["p"] = Piecewise((case.parameters["p"], (x > 0.1) & (x < 0.9)), (0, True))
    case.breaks, case.left, case.right = (0.1, feed, 0.9), "outflow", "outflow"
    case.t_end *= 3
