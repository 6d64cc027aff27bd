import numpy as np
import pytest

from knjax import Ellipsoid, FunctionHeating, InputError, RProcessHeating, TabulatedHeating, Torus, simulate
from knjax.ejecta import thin_limit

TAU = np.geomspace(0.1, 10, 9)


def test_the_papers_law():
    np.testing.assert_allclose(RProcessHeating(2.0)(TAU), TAU**-1.3 * (1 + TAU / 2) ** -1.2, rtol=1e-5)


def test_a_table_is_exact_for_a_power_law_and_says_what_holds_outside():
    tau = np.array([0.01, 0.37, 100.0])
    np.testing.assert_allclose(TabulatedHeating(TAU, TAU**-1.4, "power-law")(tau), tau**-1.4, rtol=1e-5)
    np.testing.assert_allclose(TabulatedHeating(TAU, TAU**-1.4, "zero")(tau), [0, 0.37**-1.4, 0], rtol=1e-5)
    assert np.isnan(TabulatedHeating(TAU, TAU**-1.4)(tau)).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: RProcessHeating(tau_e=0.0), "tau_e"),
        (lambda: RProcessHeating(sigma1=-2.1), "does not converge"),
        (lambda: TabulatedHeating(TAU[::-1], TAU), "must increase"),
        (lambda: TabulatedHeating(TAU, TAU[1:]), "one length"),
        (lambda: TabulatedHeating(TAU, -TAU), "rate"),
        (lambda: TabulatedHeating(TAU, 1 / TAU), "covers tau from 0.1 to 10, and this run needs"),
        (lambda: FunctionHeating(lambda tau: 1 - tau), "not negative"),
        (lambda: FunctionHeating(lambda tau: 1e20 / tau), "units of L_n"),
        (lambda: [RProcessHeating(), FunctionHeating(lambda tau: 1 / tau)], "one kind"),
        (lambda: "r-process", "must be a heating law"),
    ],
)
def test_heating_that_cannot_be_run_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        simulate(Ellipsoid(), make())


@pytest.mark.parametrize("ejecta", [Ellipsoid(4.0, 0.03), Torus(2.0, 0.03)])
def test_thin_limit_to_second_order_in_speed(ejecta):
    # For Q = t^p the mean of d^-(4 + p) / γ³ over directions is 1 + [(4 + p)(5 + p) / 6 - 3/2] β².
    mu = (np.arange(20) + 0.5) / 20
    excess = thin_limit(ejecta, RProcessHeating(sigma2=0.0), 1.0, mu).mean() - 1
    assert excess == pytest.approx((2.7 * 3.7 / 6 - 1.5) * 0.03**2, rel=0.03)
