"""Price rules, from the files to the proof, against a plain scorer and brute force."""

import json
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest

import udbench
from tests.oracles import few_and_many_seeds, plain_bound
from tests.proofs import certificate, random_certificate
from tests.ruled import Ruled, feasible
from udbench import Instance, Solution, UdbenchError, load, repair, solve, validate, verify, write_instance
from udbench.core.errors import InputError
from udbench.core.net import to_net_prices
from udbench.core.pricing import Pricing
from udbench.objects.rules import with_rules
from udbench.solvers.mip.formulations import FORMULATIONS

CAFE = "bidder,Espresso,Latte,Water\nAnn,2.5,3.8,1\nBob,3.2,4.6,0\ncost,0.4,0.9,0.1\ntoday,2.5,4,\n"
READING = "cafe.csv --cost cost --current today"


@few_and_many_seeds(40, 3000)
def test_rules_are_refused_just_if_they_clash_and_the_validator_agrees_with_a_plain_scorer(seeds):
    clashes = 0
    losses = 0
    broken = 0
    for market in map(Ruled, seeds):
        if not market.pricings:
            clashes += 1
            with pytest.raises(InputError, match="no prices keep these rules"):
                market.instance  # noqa: B018
            continue

        anything = market.rng.choices([None, 0, 1, 2, 3, 4, 5, 7, Fraction(5, 2)], k=len(market.costs))
        for prices in (market.rng.choice(market.pricings), anything):
            verdict = validate(market.instance, prices)
            assert verdict.profit == market.profit(prices)
            assert verdict.valid == (market.keeps(prices) or not market.instance.rules)

            repaired = repair(market.instance, prices)
            assert market.keeps(repaired.prices)
            if verdict.valid:
                assert repaired.profit >= verdict.profit
                losses += verdict.profit < 0
            else:
                broken += 1

    assert min(clashes, broken) > len(seeds) / 600
    assert losses >= len(seeds) // 500  # Few rules force a loss, so a small sample may have none.


@few_and_many_seeds(20, 2000)
def test_no_made_up_proof_is_below_the_optimum(seeds):
    tight = 0
    for seed, market in enumerate(feasible(seeds)):
        proof = random_certificate(market.instance, seed)
        bound = verify(market.instance, proof)
        assert bound == plain_bound(market.instance, proof) >= market.optimum
        tight += bound == market.optimum != 0
    assert tight > len(seeds) / 200


@few_and_many_seeds(12, 1200)
def test_the_engine_agrees_with_brute_force(kernels, seeds):
    others = [{"method": "search", "work_limit": 4}, {"method": "certify", "work_limit": 6}, {"method": "single-price"}]
    for seed, market in enumerate(feasible(seeds)):
        for options in ({"method": "auto"}, others[seed % 3]):
            result = solve(market.instance, gap=0, time_limit=20, **options)
            assert market.keeps(result.solution.prices)
            assert market.profit(result.solution.prices) == result.profit <= market.optimum <= result.upper_bound
            assert verify(market.instance, result.certificate) == result.upper_bound
            if options["method"] == "auto":
                assert result.profit == result.upper_bound == plain_bound(market.instance, result.certificate)


@few_and_many_seeds(8, 500)
def test_the_formulations_agree_with_brute_force(in_process, seeds):
    for seed, market in enumerate(feasible(seeds)):
        result = solve(market.instance, gap=0, formulation=list(FORMULATIONS)[seed % 5])
        assert market.keeps(result.solution.prices)
        assert result.profit == market.optimum == result.upper_bound


def test_the_big_m_follows_the_highest_allowed_price(figure_1):
    instance = Instance.from_matrix(figure_1.to_matrix(), rules={"items": {0: {"floor": 99}}})
    for formulation in FORMULATIONS:
        model = udbench.pyomo_model(instance, formulation)
        pyo.SolverFactory("highs").solve(model)
        assert (pyo.value(model.profit), pyo.value(model.p[0])) == pytest.approx((16, 99))


def test_a_solvers_own_file_says_what_is_withheld(cli):
    import highspy

    write_instance("x.txt", Instance.from_matrix([[9, 8]], rules={"items": {1: {"price": 1, "optional": True}}}))
    cli("export x.txt -o model.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel("model.lp")
    highs.run()
    highs.writeSolution("answer.sol", 0)
    assert udbench.read_solution("answer.sol", "x.txt").prices == [9, None]


@pytest.mark.parametrize("path", ["x.h5", "x.txt"])
@few_and_many_seeds(8, 40)
def test_the_formats_that_hold_rules_keep_them(path, seeds):
    for market in feasible(seeds):
        write_instance(path, market.instance)
        assert load(path) == market.instance
        terms = {"sizes": market.sizes, "costs": market.costs, "outside": market.outside}
        assert with_rules(Instance.from_matrix(market.rows, **terms), market.instance.rules or {}) == market.instance
    Path("x.txt").write_text(udbench.formats.instances.text.format_text(market.instance).replace(" ", "\t"))
    assert load("x.txt") == market.instance


def test_rules_are_in_the_hash_and_set_the_ticks(figure_1):
    matrix = figure_1.to_matrix()
    assert Instance.from_matrix(matrix, rules={}) == figure_1
    assert Instance.from_matrix(matrix, rules={"all": {"floor": 0}}) == figure_1

    ruled = [Instance.from_matrix(matrix, rules={"all": {"step": 1, "ending": ending}}) for ending in (0, 0.5, 0.99)]
    assert [instance.decimals for instance in ruled] == [0, 1, 2]
    assert len({figure_1, *ruled}) == 4

    write_instance("x.h5", ruled[2])
    assert load("x.h5", rules={}, replace_rules=True) == figure_1
    assert "id" not in load("v1/popularity-50-0", rules={"all": {"step": 1}}).metadata


def test_toml_and_json_say_the_same_and_info_says_it_in_words(cli):
    Path("cafe.csv").write_text(CAFE)
    Path("r.toml").write_text(
        "[all]\nstep = 0.1\nwithin = 0.1\n[items]\nwater = {price = 0}\n"
        '[[orders]]\ndearer = "Latte"\ncheaper = 0\nby = 0.5'
    )
    order = {"dearer": "Latte", "cheaper": "Espresso", "by": 0.5}
    Path("r.json").write_text(
        json.dumps({"all": {"step": 0.1, "within": 0.1}, "items": {"2": {"price": 0}}, "orders": [order]})
    )
    from_toml = cli("info --json", READING, "--rules r.toml").json
    from_json = cli("info --json", READING, "--rules r.json").json
    assert from_toml["sha256"] == from_json["sha256"]
    assert from_toml["rules_in_words"] == [
        "item 'Espresso' must be at least 2.25 and at most 2.75 and a multiple of 0.1, and on sale",
        "item 'Latte' must be at least 3.6 and at most 4.4 and a multiple of 0.1, and on sale",
        "item 'Water' must be 0, and on sale",
        "item 'Latte' must cost at least 0.5 more than item 'Espresso'",
    ]
    Path("p.txt").write_text("2.5 4.45 inf")
    answer = cli("validate --json", READING, "p.txt --rules r.toml", code=3).json
    assert [rule.split("by its ")[1].split()[0] for rule in answer["broken_rules"]] == ["ceiling", "step", "price"]
    cli("validate", READING, "p.txt --rules r.toml --repair -o mended.json")
    cli("validate", READING, "mended.json --rules r.toml")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[al]", "unknown key 'al'. Did you mean 'all'"),
        ("[all]\ncieling = 3", "key 'all': unknown key 'cieling'. Did you mean 'ceiling'"),
        ("[items]\nLate = {floor = 1}", "no item 'Late'. Did you mean 'Latte'"),
        ("[items]\nLatte = 3", "key 'items.Latte': expected a table"),
        ("[items]\nLatte = {floor = 1}\n1 = {floor = 2}", "'Latte' is listed twice"),
        ("[items]\nLatte = {floor = -1}", "key 'items.Latte.floor': -1 is negative"),
        ("[items]\nLatte = {floor = true}", "key 'items.Latte.floor': 'True' is not a number"),
        ("[items]\nLatte = {points = []}", "key 'items.Latte.points': expected a list"),
        ("[items]\nLatte = {optional = 1}", "expected true or false"),
        ("[items]\nWater = {within = 0.1}", "`within` needs today's price.*'Water'"),
        ("[all]\nwithin = 0.1", "none for 1 item: 'Water'.*within = false"),
        ("[all]\nwithin = 0.1\n[items]\nWater = {optional = true}", "none for 1 item: 'Water'"),
        ("[all]\nwithin = 1", "0.01 for 1%, or 1.0 for 100%"),
        ("[all]\nwithin = true", "key 'all.within': 'True' is not a number"),
        ("[all]\nstep = 1\nending = 99", "would allow 1, 2, 3.*write ending = 0.99.*write ending = 0$"),
        ("[all]\nstep = 10\nending = 95", "would allow 15, 25, 35.*write ending = 0.95.*write ending = 5$"),
        ("[all]\nstep = 0.01\nending = 0.99", "make the step larger"),
        ("[all]\nstep = 1\nending = 0.5\n[items]\nLatte = {step = 0.25}", "'Latte': ending = 0.5 with step = 0.25"),
        ("[items]\nLatte = {points = [2,49, 2,99]}", "line 2: '2,49' could be one price or two.*write 2.49"),
        ("[items]\nLatte = {points = [2,49]}", "'2,49' could be"),
        ("[items]\nLatte = {points = [2, 3,5]}", "'3,5' could be"),
        ("[items]\nLatte = {points = [2,05, 3]}", "'2,05' could be"),
        ("[items]\nLatte = {points = [999, 1,299.50]}", "write 1299.50"),
        ("[items]\nLatte = {points = [1.299,50]}", "write 1299.50"),
        ("[items.Latte]\npoints = [\n  2,49, # small\n  3,49,\n]", "'2,49' could be"),
        ('{"items": {"Latte": {"points": [2,49]}}}', "'2,49' could be"),
        ("[items]\nLatte = {points = [2,49,3,99]}", "key 'items.Latte.points': 2,49 may be one price"),
        ("[all]\nfloor = 2,5", "not valid TOML.*decimal point"),
        ("[all]\nfloor =\xa02", "not valid TOML.*no-break space"),
        ("```toml\n[all]\nfloor = 2\n```", "not valid TOML.*block of code"),
        ("[items]\nLatte = {optional = false}", "'Latte': optional = false cannot keep.*`ceiling`"),
        ("[[orders]]\ndearer = 'Latte'\ncheaper = 1", "order 1: `dearer` and `cheaper` are the same item"),
        ("[all]\nwithin = 10", "such as 0.1 for 10%"),
        ("[all]\nstep = 0", "must be above 0"),
        ("[all]\nceiling = inf", "key 'all.ceiling'"),
        ("[all]\nending = 0.99", "`ending` needs a `step`"),
        ("[orders]\ndearer = 1", "each order begins with"),
        ("[[orders]]\ndearer = 1", "order 1: key 'cheaper': is missing"),
        ("[all\n", "not valid TOML.*line 1"),
        ("", "has no rules"),
        ("[items]\nLatte = {ceiling = 0.5}", "at least 0.9.*at most 0.5.*floor is its cost"),
        (
            "[items]\nLatte = {ceiling = 3}\nEspresso = {floor = 3}\nWater = {floor = 2}\n"
            "[[orders]]\ndearer = 1\ncheaper = 0\nby = 1",
            r"^(?!.*Water).*'Latte' must be at most 3.*'Espresso' must be at least 3.*1 more than",
        ),
    ],
)
def test_a_bad_rules_file_is_named_by_its_key(text, cause):
    Path("cafe.csv").write_text(CAFE)
    Path("r.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause) as error:
        load("cafe.csv", cost="cost", current="today", rules="r.toml")
    assert str(error.value).startswith("r.toml: ")


@pytest.mark.parametrize(
    ("text", "latte"),
    [
        ("[items]\nLatte = {points = [2, 49]}", {"points": [2, 49]}),
        ("[items]\nLatte = {points = [5,10,15,20]} # not [2,49]", {"points": [5, 10, 15, 20]}),
        ("[items]\nLatte = {points = [40, 30, 20, 10]}", {"points": [10, 20, 30, 40]}),
        ("[items]\nLatte = {points = [2.5,3.5]}", {"points": [2.5, 3.5]}),
        ('{"items":{"Latte":{"points":[5,10]}}}', {"points": [5, 10]}),
        ("[all]\nfloor = 1\nstep = 100\nending = 99", {"floor": 1, "step": 100, "ending": 99}),
        ("[all]\nfloor = 1\nstep = 0.5\nending = 0.75", {"floor": 1, "step": 0.5, "ending": 0.25}),
        ("[items]\nLatte = {floor = 1, within = 1.0}", {"floor": 1, "ceiling": 8}),
        ("[items]\nLatte = {within = 0.5, optional = false}", {"floor": 2, "ceiling": 6}),
    ],
)
def test_rules_that_leave_no_doubt_are_not_asked_about(text, latte):
    Path("cafe.csv").write_text(CAFE)
    Path("r.toml").write_text(text)
    assert load("cafe.csv", cost="cost", current="today", rules="r.toml").rules["items"]["Latte"] == latte


def test_the_entry_that_a_message_offers_frees_a_new_item_from_within(cli):
    Path("cafe.csv").write_text(CAFE)
    Path("r.toml").write_text("[all]\nwithin = 0.5\nstep = 0.1\n")
    offered = cli("info", READING, "--rules r.toml", code=4).err.rpartition("instead: ")[2]

    Path("r.toml").write_text(f"[all]\nwithin = 0.5\nstep = 0.1\n[items]\n{offered}")
    assert cli("info --json", READING, "--rules r.toml").json["rules_in_words"][1:] == [
        "item 'Latte' must be at least 2 and at most 6 and a multiple of 0.1, and on sale",
        "item 'Water' must be at least its cost and a multiple of 0.1, or withheld",
    ]


def test_an_instances_rules_are_replaced_only_on_request(cli):
    write_instance("x.h5", Instance.from_matrix([[9]], rules={"all": {"ceiling": 5}}))
    Path("same.toml").write_text("[all]\nceiling = 5")
    Path("other.toml").write_text("[all]\nstep = 2")
    Path("p.txt").write_text("8")

    assert "--replace-rules" in cli("validate x.h5 p.txt --rules other.toml", code=4).err
    assert cli("validate x.h5 p.txt --rules other.toml --replace-rules --json").json["profit"] == 8
    assert cli("validate x.h5 p.txt --rules same.toml --json", code=3).json["broken_rules"]
    assert "needs --rules" in cli("validate x.h5 p.txt --replace-rules", code=2).err
    assert "given twice" in cli("info x.h5 --rules other.toml --rules=same.toml", code=2).err


def test_the_advice_about_costs_goes_by_the_rules_that_clash_and_not_by_a_name():
    rules = {"items": {"floor wax": {"price": 2}, "soap": {"price": 5}}}
    rules["orders"] = [{"dearer": "floor wax", "cheaper": "soap"}]
    with pytest.raises(InputError, match="no prices keep these rules") as error:
        Instance.from_matrix({"ann": {"floor wax": 9, "soap": 8}}, costs=[1, 1], rules=rules)
    assert "floor is its cost" not in str(error.value)


def test_a_mapping_of_rules_is_asked_about_as_a_file_is():
    with pytest.raises(InputError, match="2,49 may be one price"):
        Instance.from_matrix([[9]], rules={"all": {"points": [2, 49, 2, 99]}})
    with pytest.raises(InputError, match="the same item"):
        Instance.from_matrix([[9]], rules={"orders": [{"dearer": 0, "cheaper": 0}]})


def test_a_rule_needs_an_items_name_where_its_number_could_follow_the_sheet():
    worth = {"ann": {"Model 2": 9, "Model 1": 8, "Model 3": 7}}
    for rules in ({"items": {0: {"price": 5}}}, {"orders": [{"dearer": 2, "cheaper": 0}]}):
        with pytest.raises(InputError, match="item 0 is 'Model 1' by the ids, but 'Model 2' in the order of the sheet"):
            Instance.from_matrix(worth, rules=rules)

    instance = Instance.from_matrix(worth, rules={"items": {"Model 2": {"price": 5}, 2: {"price": 6}}})
    assert instance.rules["items"] == {"Model 1": {"floor": 0}, "Model 2": {"price": 5}, "Model 3": {"price": 6}}
    assert Instance.from_matrix(worth, rules=instance.rules) == instance


def test_a_cycle_that_creeps_up_by_ticks_is_seen_at_once():
    cycle = [{"dearer": 0, "cheaper": 1, "by": "0.000001"}, {"dearer": 1, "cheaper": 0}]
    instance = Instance.from_matrix([[900, 800, 5]], rules={"orders": cycle})
    assert solve(instance, "single-price").solution.prices == [None, None, 5]
    with pytest.raises(InputError, match=r"0\.000001 more than"):
        Instance.from_matrix([[900, 800, 5]], rules={"all": {"ceiling": 10**6}, "orders": cycle})


def test_what_cannot_keep_rules_says_so(cli, figure_1):
    instance = Instance.from_matrix(figure_1.to_matrix(), rules={"all": {"step": 2}})
    write_instance("x.txt", instance)
    Path("p.txt").write_text("6 6 2")
    for line in (
        "solve --method dobson-kalish",
        "solve --geometric 1",
        "export --geometric 1 -o m.lp",
        "convert -o x.csv",
        "convert -o x.xlsx",
        "run --method dobson-kalish",
    ):
        assert "price rules" in cli(line, "x.txt", code=2).err
    assert "price rules" in cli("round x.txt p.txt", code=2).err
    with pytest.raises(UdbenchError, match="knows nothing of price rules"):
        verify(instance, certificate(instance, [0, 0, 0, 0, 0], version=3))
    with pytest.raises(UdbenchError, match="no prices within the rules"):
        repair(instance, Solution([6, 6, 2], [0, 0, 1, 1]))


def test_a_solver_never_gets_rules_unawares_and_its_prices_must_keep_them(cli):
    write_instance("x.txt", Instance.from_matrix([[9]], costs=[5], rules={"items": {0: {"points": [2, 3]}}}))
    Path("s.py").write_text("import sys\nprint(7)\nprint(max(row.split()[2] for row in sys.stdin if 'point' in row))")
    command = ["--command", f"{sys.executable} s.py"]
    assert "--reads-rules" in cli("run x.txt", command, code=2).err
    (result,) = cli("run x.txt --reads-rules --json", command).json["results"]
    assert result["profit"] == -2
    assert "by its points" in result["notes"][0]
    assert udbench.read_solution(next(Path("run/results/files").iterdir()), "x.txt").prices == [3]


def test_a_shuffled_market_has_the_same_profits():
    from udbench.runs.relabel import relabel

    for seed, market in enumerate(feasible(range(60))):
        shuffled, item = relabel(market.instance, seed)
        prices = market.rng.choice(market.pricings)
        net = to_net_prices(market.instance, Pricing.of(prices)).tolist()
        verdict = validate(shuffled, [net[i] for i in np.argsort(item)])
        assert (verdict.valid, verdict.profit) == (True, market.profit(prices))


@pytest.mark.slow
def test_a_run_with_rules_is_submitted_and_plays_a_round(cli):
    name = udbench.instances("rules")[0]
    cli("run --method single-price", name)
    cli("submit run --name margin")
    assert cli("leaderboard rerun --json", name).json["verified"][0]["valid"] == 1
    cli("leaderboard check")
