"""Restrictions, against KFAS (tests/references/kfas.R), SLSQP and quadrature."""

import pickle

import numpy as np
import pytest
from scipy.optimize import minimize

import nilometer as nm
from nilometer.models.restrictions import unrestricted

GDP = 100 * np.log(nm.datasets.load("us_macro")["real_gdp"])
FLOW = nm.datasets.load("nile")["flow"]
GNP = nm.datasets.load("us_gnp_hamilton").iloc[:, 0]
TIE = "trend.variance = noise.variance / 1600"
LEVEL = nm.Model(nm.Level())


def climbed(fit, y, constraint):
    """What SLSQP gains from the estimates, on the likelihood of the unrestricted model."""
    names = list(fit.params.index) + [name for name in fit.model._tied if name not in fit.params]
    model, sizes = unrestricted(fit.model), fit.standard_errors
    origin = np.array([fit.model.params[name] for name in names])
    sizes = np.array([sizes.get(name, 0.1 * abs(v)) for name, v in zip(names, origin, strict=True)])

    def values(x):
        return dict(zip(names, (origin + sizes * x).tolist(), strict=True))

    def loss(x):
        try:
            return -model.loglik(y, params=values(x)).value
        except ValueError:
            return 1e6

    kind, function = constraint
    rule = {"type": kind, "fun": lambda x: function(values(x))}
    found = minimize(loss, np.zeros(len(names)), method="SLSQP", constraints=rule)
    assert function(values(0 * origin)) == pytest.approx(0, abs=1e-9)
    return -found.fun - fit.loglik.value


def test_a_tied_ratio_is_that_of_kfas():
    fit = nm.Model(nm.SmoothTrend()).restrict(TIE).fit(GDP)
    assert fit.params.to_dict() == pytest.approx({"noise.variance": 3.16644}, abs=1e-5)
    assert fit.loglik.value == pytest.approx(-428.2474, abs=1e-4)
    assert fit.model.params["trend.variance"] == pytest.approx(3.16644 / 1600, rel=1e-5)
    assert fit.aic == pytest.approx(2 * 3 - 2 * fit.loglik.value)
    # The estimate of a scale is chi-squared, with a degree of freedom for each predicted value.
    assert fit.standard_errors.iloc[0] == pytest.approx(3.16644 * np.sqrt(2 / 201), rel=1e-3)
    assert "tied" in fit.summary()
    assert TIE in fit.summary()


@pytest.mark.parametrize(
    "text",
    [
        "1600 * trend.variance == noise.variance",
        "noise.variance=trend.variance*40**2",
        "0 = (`trend.variance` - noise.variance * 6.25e-4) / -3",
        "trend.variance <= noise.variance / 1600",
    ],
)
def test_the_form_of_a_restriction_does_not_matter(text):
    fit = nm.Model(nm.SmoothTrend()).restrict(text, text).fit(GDP * 1e4)
    assert fit.model.params["noise.variance"] == pytest.approx(3.16644e8, rel=1e-4)
    assert fit.convergence.converged


@pytest.mark.parametrize(
    ("model", "y", "text", "constraint"),
    [
        (LEVEL, FLOW, "level.variance >= 4000", ("ineq", lambda v: v["level.variance"] - 4000)),
        (LEVEL, FLOW, "noise.variance <= 9e3", ("ineq", lambda v: 9e3 - v["noise.variance"])),
        (
            LEVEL,
            FLOW,
            "level.variance + noise.variance <= 12000",
            ("ineq", lambda v: 12000 - v["level.variance"] - v["noise.variance"]),
        ),
        (
            nm.Model(nm.ARMA(2), family=nm.Gaussian(0)),
            FLOW,
            "arma.ar1 + arma.ar2 = 0.8",
            ("eq", lambda v: v["arma.ar1"] + v["arma.ar2"] - 0.8),
        ),
        (
            nm.Model(nm.Level(), transform="log"),
            FLOW,
            "level.variance = noise.variance",
            ("eq", lambda v: 100 * (v["level.variance"] - v["noise.variance"])),
        ),
        (
            nm.Regimes(2),
            GNP,
            "regime0.to1 = regime1.to0",
            ("eq", lambda v: v["regime0.to1"] - v["regime1.to0"]),
        ),
        (nm.Regimes(2), GNP, "regime0.mean <= -1", ("ineq", lambda v: -1 - v["regime0.mean"])),
    ],
)
def test_no_admissible_point_nearby_is_higher(model, y, text, constraint):
    fit = model.restrict(text).fit(y)
    assert fit.convergence.converged
    assert bool(fit.convergence.boundary) == (constraint[0] == "ineq")
    assert climbed(fit, y, constraint) < 1e-3


def test_bounds_on_a_period():
    model = nm.Model(nm.SmoothTrend(), nm.Cycle())
    slack, tight = (model.restrict(f"6 <= cycle.period <= {top}").fit(GDP) for top in (32, 20))
    assert slack.loglik.value == pytest.approx(model.fit(GDP).loglik.value, abs=1e-5)
    assert tight.params["cycle.period"] == 20
    held = model.with_params({"cycle.period": 20}).fit(GDP)
    assert tight.loglik.value == pytest.approx(held.loglik.value, abs=1e-5)
    with pytest.raises(ValueError, match=r"6 <= cycle.period <= 20.*cycle.period is 21"):
        tight.model.loglik(GDP, params={"cycle.period": 21})


def test_restrictions_on_series_wait_for_the_data():
    belts = np.log(nm.datasets.load("seatbelts")[["front", "rear"]])
    model = nm.Model(nm.Level("diagonal"), family=nm.Gaussian("diagonal"))
    tied = model.restrict("level.variance.front = level.variance.rear").fit(belts)
    equal = nm.Model(nm.Level("equal"), family=nm.Gaussian("diagonal")).fit(belts)
    assert (tied.loglik.value, tied.aic) == pytest.approx((equal.loglik.value, equal.aic), abs=1e-4)
    with pytest.raises(ValueError, match=r"level.variance.back"):
        model.restrict("level.variance.front = level.variance.back").fit(belts)


def test_an_empty_series_is_named():
    model = LEVEL.restrict("level.variance.flow = level.variance.none")
    with pytest.raises(ValueError, match="'none': each of its values is missing"):
        model.fit(FLOW.to_frame().assign(none=np.nan))


def test_models_with_their_own_search():
    changes = nm.datasets.load("us_yields").diff()[["m1", "m5", "m12"]].iloc[-150:]
    var = nm.Model(nm.VARMA(1), family=nm.Gaussian(0), series=["m1", "m5"])
    one, other = [name for name in var.params if "ar1" in name][1:3]
    fit = var.restrict(f"{one} = {other}").fit(y := changes[["m1", "m5"]])
    assert climbed(fit, y, ("eq", lambda v: v[one] - v[other])) < 1e-3

    one, other = "loading.m1.factor1", "loading.m12.factor1"
    free = nm.DynamicFactor(1, idiosyncratic="white").fit(changes)
    fit = nm.DynamicFactor(1, idiosyncratic="white").restrict(f"{one} = {other}").fit(changes)
    assert len(fit.params) == len(free.params) - 1
    shared = fit.params[other]
    for step, gap in ((0, 0), (0.01, 1), (-0.01, 1)):
        values = dict.fromkeys(free.params.index) | dict.fromkeys((one, other), shared + step)
        lower = fit.loglik.value - free.model.with_params(values).fit(changes).loglik.value
        assert lower > 0 if gap else abs(lower) < 1e-3


def test_a_family_that_is_not_gaussian():
    vans = nm.datasets.load("seatbelts")["van_killed"].iloc[:60]
    model = nm.Model(nm.Level(), family=nm.Poisson())
    assert model.restrict("level.variance >= 0.05").fit(vans).params.iloc[0] == 0.05


def noisy_autoregressions():
    """One model in three forms. The particle model has a second state, which does nothing."""
    ranges = {"phi": nm.Interval(-1, 1), "q": nm.Interval(0), "h": nm.Interval(0)}
    given = {"parameters": [(k, None, v) for k, v in ranges.items()], "start": {"q": 1.0, "h": 1.0}}
    start = {"a1": 0.0, "P1": 1.0}
    exact = nm.MatrixModel(
        lambda phi, q, h: nm.LinearGaussian(Z=1, H=h, T=phi, Q=q, **start), **given
    )
    nonlinear = nm.Nonlinear(lambda x, phi: phi * x, lambda x: x, Q="q", H="h", **start, **given)
    particle = nm.ParticleModel(
        lambda z: (z, 0.0),
        lambda x, z, phi, q: (phi * x[0] + np.sqrt(q) * z, 0.0),
        lambda y, x, h: -0.5 * (np.log(2 * np.pi * h) + (y - x[0]) ** 2 / h),
        states=2,
        shocks=1,
        **given,
    )
    return exact, nonlinear, particle


def test_models_that_are_given_by_functions():
    exact, nonlinear, particle = noisy_autoregressions()
    y = exact.simulate(60, seed=2, params={"phi": 0.8, "q": 1.0, "h": 1.0}).y
    for bound, is_reached in (("phi <= 0.4", True), ("phi <= 0.9", False)):
        right = exact.restrict("h = q", bound).fit(y)
        assert bool(right.convergence.boundary) == is_reached
        fit = nonlinear.restrict("h = q", bound).fit(y)
        assert fit.model.params == pytest.approx(right.model.params, rel=1e-4)
        fit = particle.restrict("h = q", bound).fit(y, method=nm.Bootstrap(300))
        assert fit.convergence.boundary == right.convergence.boundary
        # A tenth of a standard error allows for the bias of a fitted surface.
        assert (abs(fit.params - right.params) <= 4 * fit.mcse + right.standard_errors / 10).all()
    model, priors = particle.restrict("h = q", "phi <= 0.4"), {"q": nm.priors.Uniform(0, 5)}
    draws = model.sample_posterior(y, priors, sampler="smc", draws=50, progress=False).draws
    assert list(draws) == ["phi", "q"] and 0.3 < draws["phi"].mean() < draws["phi"].max() <= 0.4


def test_tied_values_follow():
    model = nm.Model(nm.Trend(2.0)).restrict(
        "trend.level_variance + trend.slope_variance = noise.variance"
    )
    fit = model.fit(GDP.iloc[:60])
    assert list(fit.params.index) == ["noise.variance"]
    assert [*fit.model.with_params({"noise.variance": 5}).params.values()] == [2, 3, 5]
    assert [*model.with_params({"trend.slope_variance": 1}).params.values()] == [2, 1, 3]
    assert [*fit.model.with_params({"noise.variance": None}).params.values()] == [2, None, None]
    plain = nm.Model(nm.Trend(2.0, 3.0), family=nm.Gaussian(5.0))
    assert model.loglik(GDP, params={"noise.variance": 5}).value == plain.loglik(GDP).value


def test_restrictions_outlast_every_verb(tmp_path):
    model = LEVEL.restrict("level.variance = noise.variance / 4")
    fit = model.fit(FLOW)
    fit.save(tmp_path / "fit.json")
    fit.online().save(tmp_path / "state.json")
    assert nm.load_online(tmp_path / "state.json").forecast(1).mean.equals(fit.forecast(1).mean)
    for kept in (nm.load_fit(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert kept.summary() == fit.summary()
        assert kept.update([900.0]).model.restrictions == model.restrictions
    # Forecasts depend only on the ratio, so a refit that keeps the tie changes no mean.
    again, once = (fit.evaluate_forecasts(first=96, refit=r).forecasts for r in (True, False))
    np.testing.assert_allclose(again["mean"], once["mean"])
    assert not np.allclose(again["upper"], once["upper"])
    assert fit.sandwich_errors().iloc[0] == pytest.approx(fit.standard_errors.iloc[0], rel=0.3)
    assert fit.forecast(1, estimation_error=True).mean.iloc[0] == pytest.approx(
        fit.forecast(1).mean.iloc[0], abs=4 * 150 / np.sqrt(20_000)
    )


@pytest.mark.parametrize(("sampler", "tied"), [("metropolis", True), ("gibbs", False)])
def test_posteriors_against_quadrature(sampler, tied, tmp_path):
    priors = {"noise.variance": nm.priors.InverseGamma(3, 3e4)}
    level, noise = np.meshgrid(np.arange(50, 4000, 100.0), np.arange(8125, 16000, 250.0))
    if tied:
        texts = "level.variance = noise.variance / 4", "8000 <= noise.variance <= 16000"
        noise = noise[:, 0]
        level, density = noise / 4, 1.0
    else:
        texts = "level.variance <= noise.variance / 8", "8000 <= noise.variance <= 16000"
        priors["level.variance"] = nm.priors.InverseGamma(3, 4e3)
        share = ((noise / 8 - level) / 100 + 0.5).clip(0, 1)
        density = share * level**-4 * np.exp(-4e3 / level)
    pairs = zip(level.ravel(), noise.ravel(), strict=True)
    logliks = [
        LEVEL.loglik(FLOW.to_numpy(), params=dict(zip(LEVEL.params, p, strict=True))).value
        for p in pairs
    ]
    weights = (
        np.exp(np.reshape(logliks, noise.shape) + 630) * density * noise**-4 * np.exp(-3e4 / noise)
    )
    posterior = LEVEL.restrict(*texts).sample_posterior(
        FLOW, priors, draws=600, burn_in=200, chains=2, sampler=sampler, seed=1
    )
    assert len(posterior.names) == 2 - tied
    for name, grid in (("level.variance", level), ("noise.variance", noise))[tied:]:
        exact = (weights * grid).sum() / weights.sum()
        assert abs(posterior.mean[name] - exact) < 4 * posterior.mcse[name]
    assert "fixed" not in str(nm.table([posterior]))
    posterior.save(tmp_path / "posterior.json")
    loaded = nm.load_posterior(tmp_path / "posterior.json")
    assert None not in loaded.model.params.values()
    assert loaded.smooth(draws=4).mean.equals(posterior.smooth(draws=4).mean)


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["level.varaince = 1"], "'level.varaince', which is no parameter"),
        (["level.variance * noise.variance = 1"], "must be linear"),
        (["1 / level.variance = 1"], "must be linear"),
        (["exp(level.variance) = 1"], "no function"),
        (["__import__('os') = 1"], "cannot read"),
        (["level.variance"], "needs one of"),
        (["level.variance = 2 noise.variance"], "out of place"),
        (["level.variance = 1 / 0"], "divides by zero"),
        (["level.variance = 9**9**9"], "too large"),
        (["(" * 5000 + "level.variance = 1"], "too large"),
        (["level.variance = -1"], "'level.variance = -1' cannot hold"),
        (["level.variance = 1", "level.variance = 2"], "= 1' and 'level.variance = 2' contradict"),
        (["level.variance >= 3", "level.variance <= 2"], ">= 3' and .*<= 2' contradict"),
        (["level.variance = 1", "level.variance >= 2"], "= 1' and .*>= 2' contradict"),
        (["level.variance = -1 - noise.variance"], "cannot hold, given that"),
        (["level.variance + noise.variance <= -1"], "cannot hold, given that"),
        (
            ["level.variance >= noise.variance + 1", "level.variance <= noise.variance"],
            "contradict",
        ),
    ],
)
def test_refusals(texts, message):
    with pytest.raises(ValueError, match=message):
        LEVEL.restrict(*texts)


def test_a_fixed_value_can_contradict():
    with pytest.raises(ValueError, match=r"level.variance is 1 and noise.variance is 3"):
        nm.Model(nm.Level(1), family=nm.Gaussian(3)).restrict("level.variance = noise.variance")
    with pytest.raises(ValueError, match="ties it"):
        LEVEL.restrict("level.variance = noise.variance").sample_posterior(
            FLOW, {"level.variance": nm.priors.InverseGamma(2, 1)}
        )


AIRLINE = np.log(nm.datasets.load("airline")["passengers"])
BASIC = nm.Model(nm.Trend(), nm.Seasonal(12))


@pytest.mark.parametrize(
    ("restriction", "higher"),
    [
        ("trend.level_variance = 0", [0, 1.11e-4, 7.46e-5, 4.55e-4]),
        ("seasonal.variance + noise.variance = 0.014", [0, 1.03e-7, 0, 0.014]),
    ],
)
def test_a_restriction_that_misleads_the_usual_starts(restriction, higher):
    reached = BASIC.loglik(AIRLINE, params=dict(zip(BASIC.params, higher, strict=True))).value
    assert BASIC.restrict(restriction).fit(AIRLINE).loglik.value == pytest.approx(reached, abs=1e-3)


def test_a_profile_finds_a_maximum_that_does_not_continue_the_fit():
    values = dict(zip(BASIC.params, [0, 1.11e-4, 7.46e-5, 4.55e-4], strict=True))
    profile = BASIC.fit(AIRLINE).profile("trend.level_variance", values=[0.0])
    assert profile.loglik[0.0] == pytest.approx(
        BASIC.loglik(AIRLINE, params=values).value, abs=1e-3
    )


@pytest.mark.parametrize(
    ("parts", "restriction"),
    [
        ([nm.Trend(), nm.ARMA(2)], "arma.ar2 = 0.9"),
        ([nm.ARMA(0, 2)], "arma.ma2 = -0.9"),
        ([nm.ARMA(2)], "arma.ar1 = 1.9"),
    ],
)
@pytest.mark.filterwarnings("ignore::nilometer.ConvergenceWarning")
def test_a_fixed_lag_that_rules_out_the_usual_guesses(parts, restriction):
    model = nm.Model(*parts, family=nm.Gaussian(0)).restrict(restriction)
    assert np.isfinite(model.fit(GNP).loglik.value)


def test_restricted_regimes_do_not_collapse_on_one_value():
    model = nm.Regimes(2, switching=("mean", "variance"))
    fit = model.restrict("regime0.to1 <= 0.005").fit(GNP, tries=100)
    assert fit.params[["regime0.variance", "regime1.variance"]].min() > 0.1
    assert fit.loglik.value < model.fit(GNP).loglik.value
    with pytest.warns(nm.ConvergenceWarning, match="by chance"):
        model.restrict("regime0.variance = regime1.variance / 1000").fit(GNP)


@pytest.mark.parametrize("method", [None, nm.NAIS(100)])
def test_a_second_search_can_start_where_two_ordered_variances_are_zero(method):
    vans = nm.datasets.load("seatbelts")["van_killed"]
    model = nm.Model(nm.Level(), nm.Seasonal(12), nm.WhiteNoise(), family=nm.Poisson())
    fit = model.restrict("seasonal.variance >= white_noise.variance").fit(vans, method=method)
    assert fit.params.to_numpy() == pytest.approx(model.fit(vans).params.to_numpy(), rel=0.01)


def test_a_profile_does_not_exchange_the_regimes():
    model = nm.Regimes(2, switching="mean")
    profile = (fit := model.fit(GNP)).profile("regime1.to0")
    assert (profile.params["regime0.mean"] < profile.params["regime1.mean"]).all()
    for end in profile.interval:
        held = fit.model.with_params(dict.fromkeys(fit.params.index) | {"regime1.to0": end})
        others = fit.params.drop("regime1.to0")

        def loss(x, held=held, names=others.index):
            return -held.loglik(GNP, params=dict(zip(names, x, strict=True))).value

        bounds = [(-3, 0.6), (0.6, 3), (0.1, 3), (0.01, 0.99)]
        fall = fit.loglik.value + minimize(loss, others, bounds=bounds).fun
        assert fall == pytest.approx(1.92, abs=0.01)


@pytest.mark.parametrize("ratio", [1e-14, 1e-11, 1e-3])
def test_an_inequality_may_weigh_its_terms_very_differently(ratio):
    """A variance for each second is a tiny share of the noise's."""
    y = FLOW.set_axis(np.arange(100.0) * 1e-3 / ratio)
    model = nm.Model(nm.Level(), continuous=True)
    fit = model.restrict(f"level.variance <= {ratio} * noise.variance").fit(y)
    tied = LEVEL.restrict("level.variance = noise.variance / 1000").fit(FLOW)
    assert fit.loglik.value == pytest.approx(tied.loglik.value, abs=1e-4)


@pytest.mark.parametrize("sign", ["<= 2 *", "="])
def test_a_restriction_that_the_maximum_meets_does_not_lose_it(sign):
    """The seasonal pattern makes the best cycle undamped, with a variance of almost zero."""
    y, model = nm.datasets.load("seatbelts")["front"], nm.Model(nm.Trend(), nm.Cycle())
    free = model.fit(y)
    ratio = free.params["cycle.variance"] / free.params["trend.level_variance"]
    fit = model.restrict(f"cycle.variance {sign} {ratio!s} * trend.level_variance").fit(y)
    assert fit.loglik.value == pytest.approx(free.loglik.value, abs=1e-3)
