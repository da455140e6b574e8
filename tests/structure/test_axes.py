"""Named axes, `move`, tables by label and age bands."""

import numpy as np
import pytest
from scipy.linalg import expm

import sirph

AXES = "groups age: child, adult\ngroups place: town, farm\n"
SIR = "S -> I : 0.5*S*I/N\nI -> R : gamma*I\nS(0) = 100\n"
MODEL = AXES + SIR + "gamma[age] = [0.25, 0.2]\nI[adult, town](0) = 10\n"


def start(model, text):
    return sirph.simulate(model, [0], outputs=[text], axes=True)[text].values[0].tolist()


def load(folder, text, **tables):
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(table)
    (folder / "m.sir").write_text(text)
    return sirph.load(folder / "m.sir")


def test_values_meet_by_name_though_the_axes_are_equally_long():
    model = sirph.parse(MODEL + "q[place] = [1, 10]\nturned[place, age] = [[1, 2], [3, 4]]")
    assert start(model, "q*gamma") == [[0.25, 2.5], [0.2, 2.0]]
    assert start(model, "turned") == [[1, 3], [2, 4]]
    assert start(model, "sum(turned, age)") == [3, 7] == start(model, "[1, 1][age] @ turned")
    assert start(model, "turned[farm]") == [3, 4] and start(model, "turned[farm, child]") == 3
    assert start(model, "sum(q)") == 11 and start(model, "sum(S)") == 400


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("gamma = [0.25, 0.2]", "x[age] = … or x[place] = …"),
        ("C = [[1, 2], [3, 4]]\ngamma = C @ I", "C[age, age]"),
        ("C[age, age] = 1\nw[age] = [1, 2]\ngamma = (C * w) @ I", "could mean two things"),
        ("C[age, age] = 1\ngamma = sum(C)", "could mean two things"),
        ("C[age, age] = 1\nw[place] = 1\ngamma = C @ w", "does not run over"),
        ("w[place] = 1\ngamma[age] = w", "runs over place"),
        ("gamma[child] = 1", "only some groups"),
        ("gamma = I[chld]", "child"),
        ("gamma = 1\nS[child] -> R[town] : S[child]", "only some of its ends"),
        ("gamma = 1\nS[child] -> R[child] : S", "runs over age"),
        ("gamma = 1\nM[place, place] = 1\nmove: M * sum(I)", "cannot depend on I"),
        ("gamma = 1\nM[place, place] = 1\nw[place] = 1\nmove: M * w", "origin"),
        ("gamma = 1\nM[place, place] = 1\nmove X: M", "not a compartment"),
        ("gamma = 1\nM[place, place] = -1\nmove: M", "negative"),
        ("gamma = 1\nmove: 0.1", "matrix"),
        ("gamma = 1\nmove: ageing(age)", "not age bands"),
        ("gamma = 1\nage = 3", "both an axis and a value"),
    ],
)
def test_what_could_mean_two_things_or_none_is_refused(lines, words):
    with pytest.raises(sirph.SirphError) as refusal:
        sirph.simulate(sirph.parse(AXES + SIR + lines), [0, 1])
    assert words in str(refusal.value)


def test_shared_labels_need_their_axis():
    model = sirph.parse("groups a: 1, 2\ngroups b: 1, 2\n" + SIR + "gamma = 1\nI[1, 2](0) = 7")
    assert start(model, "I[a=1]") == [0, 7]
    with pytest.raises(sirph.SirphError, match="both a and b"):
        start(model, "I[1]")


def test_entries_and_slices_are_set_and_saved():
    model = sirph.parse(MODEL + "M[place, place] = 0\nmove: M\nk = 3")
    changed = model.set({"gamma[farm]": 1, "I[child](0)": [1, 2], "M[town, farm]": "k/10"})
    for each in (changed, sirph.parse(str(changed))):
        assert start(each, "gamma") == [[0.25, 1], [0.2, 1]] and start(each, "I") == [[1, 2], [10, 0]]
        assert start(each, "M[town]") == [0, 0.3]
    assert start(model.set(gamma=[1, 2]), "gamma") == [1, 2]
    people = sirph.simulate(changed, [0], axes=True)["I"].isel(t=0, place=[1, 0]).T
    assert start(model.set({"S(0)": people}), "S") == [[1, 2], [10, 0]]


def test_a_batch_varies_one_entry():
    model = sirph.parse(MODEL)
    runs = sirph.simulate(model, [9], parameters={"gamma[adult]": [0.1, 0.3]}, axes=True)
    alone = sirph.simulate(model.set({"gamma[adult]": 0.3}), [9])
    assert runs["R"].sel(age="adult", place="town")[1, 0] == pytest.approx(alone["R[adult,town]"].item(), rel=1e-9)


def test_move_stays_a_plain_name():
    model = sirph.parse("move -> I : ageing*move\nageing = 1\nmove(0) = 1")
    assert sirph.simulate(model, [1])["move"].item() == pytest.approx(np.exp(-1))


@pytest.mark.parametrize("places", [3, 37, 100])
def test_travel_is_the_matrix_exponential(places):
    random = np.random.default_rng(places)
    rates = random.uniform(0, 0.3, (places, places)) * (random.random((places, places)) < 3 / places)
    people, labels = random.uniform(0, 9, (2, places)), ", ".join(f"p{k}" for k in range(places))
    text = f"groups age: a, b\ngroups place: {labels}\nX -> Y : 0*X\nM[place, place] = 0\nmove: w*M\nw[age] = [1, 2]"
    model = sirph.parse(text + "\nX(0) = 1").set({"M": rates, "X(0)": people})
    run = sirph.simulate(model, [0, 4], outputs=["sum(new(X))", "sum(X, place)"], axes=True)
    generator = rates - np.diag(rates.sum(axis=1))
    np.testing.assert_allclose(run["X"][1], [people[k] @ expm(4 * (k + 1) * generator) for k in (0, 1)], rtol=1e-7)
    np.testing.assert_allclose(run["sum(X, place)"][1], people.sum(axis=1))
    assert run["sum(new(X))"][1] == 0


def test_exact_runs_keep_the_phase_and_count_no_arrivals():
    text = "groups a: x, y\ngroups b: u, v\nI -> R after erlang(mean=5, k=4)\nM[b, b] = [[0, 2], [1, 0]]\nmove: M\n"
    model = sirph.parse(text + "I[x, u](0) = 1000")
    runs = sirph.sample(model, [5], runs=40, seed=1, outputs=["sum(new(I))"])
    means = sirph.simulate(model, [5])
    for name in ("I[x,u]", "I[x,v]", "R[x,v]", "I[y,u]"):
        assert runs[name].mean().item() == pytest.approx(means[name].item(), abs=10)
    assert not runs["sum(new(I))"].any()


def test_ageing_by_labels_is_in_years():
    model = sirph.parse("unit: year\ngroups: 0-4, 5-19, 20+\nX -> Y : 0*X\nmove: ageing()\nX(0) = [1, 0, 0]")
    for each in (model, sirph.parse(str(model))):
        run = sirph.simulate(each, [5])
        assert run["X[0-4]"].item() == pytest.approx(np.exp(-1))
        assert run["X[5-19]"].item() == pytest.approx(1.5 * (np.exp(-1 / 3) - np.exp(-1)))


@pytest.mark.parametrize(
    "table",
    [
        "place,age,people\nfarm,adult,4\ntown,child,1\nfarm,child,2\ntown,adult,3",
        "child,town,1\nchild,farm,2\nadult,town,3\nadult,farm,4",
        "people;Age;Place\n1,0;Child;town\n2;child;farm\n3;adult;town\n4;adult;farm",
        "place,adult,child\nfarm,4,2\ntown,3,1\nTotal,7,3",
        ",town,farm\nchild,1,2\nadult,3,4",
    ],
)
def test_long_and_wide_tables_are_matched_by_label(tmp_path, table):
    assert start(load(tmp_path, MODEL + 'x = file("t.csv")', t=table), "x") == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("age,place,n\nchild,town,1\nchild,farm,2\nadult,town,3", "lacks adult, farm"),
        ("age,place,n\nchild,town,1\nchild,town,2", "given twice"),
        ("age,place,n\nchild,twon,1\nchild,farm,2", "twon"),
        ("1,2\n3,4", "name the axes"),
    ],
)
def test_faulty_tables_are_refused(tmp_path, table, words):
    with pytest.raises(sirph.SirphError, match=words):
        load(tmp_path, MODEL + 'x = file("t.csv")', t=table)


@pytest.mark.parametrize("table", ["origin,destination,rate\ntown,farm,0.1", "to,from,rate\nfarm,town,0.1"])
@pytest.mark.parametrize("groups", [AXES, "groups: town, farm\n"])
def test_a_list_of_origins_and_destinations(tmp_path, groups, table):
    model = load(tmp_path, groups + 'X -> Y : 0*X\nX(0) = 1\nmove: file("t.csv")', t=table)
    left = sirph.simulate(model, [10], axes=True)["X"].values.ravel()
    assert left[:2] == pytest.approx([np.exp(-1), 2 - np.exp(-1)])


def test_single_years_are_added_into_bands(tmp_path):
    years = "age,place,people\n" + "".join(f"{k},{p},{k}\n" for k in range(8) for p in ("a", "b"))
    text = 'groups age: "[0,2)", 2-4, 5+\ngroups place: file("t.csv")\nX -> Y : X\n'
    with pytest.warns(sirph.SirphWarning, match="added up"):
        model = load(tmp_path, text + 'X(0) = file("t.csv")', t=years)
    assert start(model, "X[a]") == [1, 9, 18] and start(model, "X[[0,2), b]") == 1
    with pytest.raises(sirph.SirphError, match="only numbers of people"):
        load(tmp_path, text + 'rate = file("r.csv")', r=years.replace("people", "rate"))
    with pytest.raises(sirph.SirphError, match="do not nest"):
        load(tmp_path, text + 'X(0) = file("r.csv")', r="age,people\n0-2,1\n3-4,1\n5-9,1\n10+,1")
    with pytest.raises(sirph.SirphError, match="ages from 3 are missing"):
        load(tmp_path, text + 'X(0) = file("r.csv")', r="age,people\n0,1\n1,1\n2,1\n4,1\n5,1")


@pytest.mark.parametrize("head", ["groups: 0-4, 5-9, 10+\nC", "groups age: 0-4, 5-9, 10+\ngroups b: x, y\nC[age, age]"])
@pytest.mark.filterwarnings("ignore:.*transposed")
def test_merged_contacts_are_weighted_by_the_population(head):
    people = "[100, 300, 600]" + "[age]" * ("age" in head)
    text = f"{head} = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]\nS -> I : S*(C @ (I/N))\nI -> R : I\nS(0) = {people}"
    merged = sirph.adjust(sirph.parse(text), bands="0-9, 10+")
    assert start(merged, "C[0-9]") == pytest.approx([7.5, 5.25]) and start(merged, "C[10+]") == [15, 9]
    assert np.ravel(start(merged, "S"))[[0, -1]].tolist() == [400, 600]
    with pytest.raises(sirph.SirphError, match="do not nest"):
        sirph.adjust(sirph.parse(text), bands="0-6, 7+")


def test_lists_may_hold_names_and_tables_over_time(tmp_path):
    lists = 'k = 3\nw[place] = [k, 1]\nC[age, age] = [[1, k], [2*k, k]]\nm[place] = series("m.csv")'
    model = load(tmp_path, MODEL + lists, m="t,farm,town\n0,5,7\n9,5,7")
    assert start(model, "w*m") == [21, 5] and start(model, "C @ gamma") == pytest.approx([0.85, 2.1])


def test_travel_far_faster_than_all_else_evens_the_places_out():
    labels = ", ".join(f"p{k}" for k in range(7))
    text = f"groups age: a, b\ngroups place: {labels}\nX -> Y : 0.1*X\nM[place, place] = 1e6\nmove: M\nX[a, p0](0) = 7"
    run = sirph.simulate(sirph.parse(text), [10], axes=True)
    np.testing.assert_allclose(run["X"].sel(age="a"), np.exp(-1), rtol=1e-7)
