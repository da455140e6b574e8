"""However an author types a system, it is the system that the page shows."""

import pytest
from pasting import SIR, assert_same_equations, read

import sirph
from sirph.formats.latex.formula import read_formula

DERIVATIVES = [
    r"\frac{dX}{dt}",
    r"\dfrac{d X(t)}{d t}",
    r"\tfrac{\mathrm{d}X}{\mathrm{~d} t}",
    r"\frac{\text{d}X}{\text{d}t}",
    r"\frac{{\rm d}X}{{\rm d}t}",
    r"\frac{\mathrm{dX}}{\mathrm{dt}}",
    r"\frac{\partial X}{\partial t}",
    r"\frac{d}{dt}X(t)",
    r"\frac{d}{dt}\left(X\right)",
    r"\frac{d[X]}{dt}",
    r"\frac{dX}{d\tau}",
    r"{dX \over dt}",
    r"{\frac {dX}{dt}}",
    r"dX/dt",
    r"\mathrm{d}X(t)/\mathrm{d}t",
    r"\partial_t X",
    r"\dv{X}{t}",
    r"\dot X",
    r"\dot{X}(t)",
    r"\overset{.}{X}",
    "X\u0307",
    "X'",
    "X’(t)",
    r"X^{\prime}(t)",
    r"X^\prime",
    "dX",
]
S, I = r"\dot S = -\beta S I", r"\dot I = \beta S I - \gamma I"
LAYOUTS = [
    f"{S}\n{I}",
    rf"$${S}, \qquad {I}.$$",
    rf"\[{S} \ {I}\]",
    rf"$${S} {I}$$",
    r"$$S'(t) = -\beta SI^{} \; I'(t) = \beta SI - \gamma I \;\; R_0 = \beta/\gamma$$",
    rf"We have ${S}$ and \({I}\), at 5% of ${{x}}$.",
    rf"$${S} \quad\dots (1)$$ and then $${I} \tag{{2}}$$",
    rf"$${S} \text{{ and }} {I} \text{{.}}$$",
    f"```math\n{S} \\\\\n{I}\n```\n```r\nx$y <- 1\n```",
    f"> $$\n> {S} \\\\\n> {I}\n> $$",
    f".. math::\n\n   {S} \\\\\n   {I}\n\nwhere the rates are constant and positive.",
    rf"$${S} \\ {I}$$".replace("\\", "\\\\"),
    rf"\begin{{subequations}}\begin{{gather}}{S} \label{{a}} \\[2mm] {I} \nonumber\end{{gather}}\end{{subequations}}",
    rf"\[(1)\quad\left\{{\begin{{array}}{{ll}}{{{S}}} & (a) \\ {{{I}}} & \text{{(ill)}}\end{{array}}\right.\]",
    rf"\[\text{{SIR}} = \begin{{cases}}{S}, & t > 0, \\ {I}. \end{{cases}}\]",
    r"\begin{eqnarray}\dot S &=& -\beta S I & & \\ \dot I &=& \beta S I &-& \gamma I \\ \end{eqnarray}",
    r"\begin{align}\dot S &= -\beta S I \\ I' &= \left(\beta S \right. \\ & \left. - \gamma\right) I\end{align}",
    r"\begin{align}\text{Healthy:} & S' &= -\beta S \times \\ && I \\ \text{Ill:} & I' &= -S' - \gamma I\end{align}",
    r"$$\dot S = \color{red}{-\beta S I} \\ \dot I = \underbrace{\beta S I}_{\text{new cases}} - \boxed{\gamma I}$$",
    r"$$\frac{d}{dt}\begin{pmatrix}S\\I\end{pmatrix} = \begin{pmatrix}-\beta SI\\\beta SI - \gamma I\end{pmatrix}$$",
    r"$$S' = f(S, I) = -\beta SI \\ I' = \beta SI - \gamma I = (\beta S - \gamma) I \\ S' + I' = -\gamma I$$",
    "$$Ṡ = −βSI, İ = β·S·I − γI$$",
    rf"\def\be{{\begin{{equation}}}}\def\ee{{\end{{equation}}}} \be {S} \ee % \be \dot X = 1 \ee" + f"\n\\be {I} \\ee",
    r"\newcommand{\der}[2][t]{\frac{d#2}{d#1}}\let\b\beta \[\der{S} = -\b SI, \der I = \b SI - \gamma I\]",
]


@pytest.mark.parametrize("form", DERIVATIVES)
def test_every_way_of_writing_a_derivative(form):
    rows = rf"{form.replace('X', 'S')} &= -\beta S I \\ {form.replace('X', 'I')} &= \beta S I - \gamma I"
    assert_same_equations(read(rf"\begin{{align}}{rows}\end{{align}}")[0], SIR)


@pytest.mark.parametrize("text", LAYOUTS)
def test_every_layout(text):
    model, told = read(text)
    assert_same_equations(model, SIR)
    assert not told


@pytest.mark.parametrize(
    ("term", "meaning", "doubt"),
    [
        (r"bSI_a", "b*S*I_a", ""),
        (r"C_aI_a\sigma_SS", "C_a*I_a*sigma_S*S", ""),
        (r"mab S.I_{\text{a}}", "m*a*b*S*I_a", ""),
        (
            r"\beta_{h \to v} k_{1,2} \tilde\gamma_h \hat{q} \omega' S",
            "beta_hv*k_1_2*gamma_tilde_h*q_hat*omega_prime*S",
            "",
        ),
        (
            r"\varepsilon \mathcal{R}_0 \langle k \rangle \beta_{\max} \delta^* S",
            "epsilon*R_0*k_mean*beta_max*delta_star*S",
            "",
        ),
        (r"\mathrm{cov}\, \text{eff} S", "cov*eff*S", ""),
        (r"beta*k1*S", "beta*k1*S", ""),
        (r"S^2 I_a^p T_{inc}^{-1}", "S^2*I_a^p/T_inc", ""),
        (r"e^{-mI_a} \exp\{-a\} \exp{b} eS", "exp(-m*I_a)*exp(-a)*exp(b)*e*S", ""),
        (r"\frac12 \frac1{c} \sqrt[3]{a} \sqrt S", "1/2/c*a^(1/3)*sqrt(S)", ""),
        (r"\big[a + b\Big\{c - d\Big\}\big] S \min\{u, S\} |a - b|", "(a + b*(c - d))*S*min(u, S)*abs(a - b)", ""),
        (r"1.5\times10^{-3} \cdot 1\,000 \cdot 0{,}5 \cdot 20\% S", "0.15*S", ""),
        (r"S/{2k} + S/(1 + a)", "S/(2*k) + S/(1 + a)", ""),
        (r"\sin^2(2\pi t) \mathbb{1}_{\{t > a\}} \log_{10}(b) S", "sin(2*pi*t)^2*(t > a)*log(b)/log(10)*S", ""),
        (r"\sum_{j=1}^{3} j k_j S", "(k_1 + 2*k_2 + 3*k_3)*S", ""),
        (r"\mu(1 - p)S(t)", "mu*(1 - p)*S", ""),
        (r"a/bS", "a/b*S", "only b divides"),
        (r"\gamma^h S", "gamma_h*S", "part of a name"),
        (r"\frac{S^n}{K^n + S^n}", "S^n/(K^n + S^n)", "as a power"),
        (r"rate S", "rate*S", "one name"),
        (r"(1 - CFR) S", "(1 - CFR)*S", "one name"),
        (r"bv \cdot S", "b*v*S", "as a product"),
        (r"p_{to\_ward} S", "p_to_ward*S", ""),
        (r"\beta_hv S", "beta_h*v*S", "as TeX prints it"),
        (r"\beta(t) S", "beta*S", "beta(t)"),
        (r"\mu(T) S", "mu*S", "the one name mu"),
        (r"\gamma(S)", "gamma*S", "as a product"),
        (r"\cos \omega t", "cos(omega*t)", "argument of cos"),
    ],
)
def test_a_term_is_read_as_printed_and_a_doubt_is_told(term, meaning, doubt):
    model, told = read(rf"$$\dot S = -\left({term}\right) \\ \dot{{I_a}} = -k I_a$$")
    assert_same_equations(model, f"S' = -({meaning})\nI_a' = -k*I_a")
    assert doubt in told if doubt else not told


@pytest.mark.parametrize(
    ("left", "right", "name"),
    [
        (r"\dot{I}_h", "I_{h}", "I_h"),
        (r"\dot{I}^Q_h", "I_h^{Q}", "I_h_Q"),
        ("I_1'", "I_1", "I_1"),
        (r"\frac{dI^{(2)}}{dt}", "I^{(2)}", "I_2"),
        (r"\frac{dT^*}{dt}", r"T^{\ast}", "T_star"),
        (r"\frac{dIa}{dt}", "Ia", "Ia"),
        (r"\frac{dI_hA}{dt}", "I_hA(t)", "I_hA"),
        (r"\frac{d\text{Ill}}{dt}", r"\mathrm{Ill}", "Ill"),
    ],
)
def test_a_compartment_keeps_all_its_letters(left, right, name):
    model, _ = read(rf"$$\dot S = -bS{right} \\ {left} = bS{right} - g{right}$$")
    assert_same_equations(model, f"S' = -b*S*{name}\n{name}' = b*S*{name} - g*{name}")


def test_names_that_differ_only_in_their_look_stay_apart():
    model, _ = read(r"$$\dot S = -\varepsilon S - \epsilon S^2 - k^H S^3 - k_H S^4$$")
    assert len(model.used - {"S"}) == 4


def test_pi_and_a_burst_size_wait_for_values():
    model, _ = read(r"$$\dot T = \pi - kTV, \dot I = kTV - dI, \dot V = NdI - cV$$")
    assert_same_equations(model.set(pi="a", N="n"), "T' = a - k*T*V\nI' = k*T*V - d*I\nV' = n*d*I - c*V")
    with pytest.raises(sirph.SirphError, match="π"):
        sirph.simulate(model.set(k=1, d=1, c=1, N=1), [0, 1])


def test_one_formula_is_read_in_a_models_own_names():
    known = ["beta1", "γ", "mu", "force"]
    formula = read_formula(r"$\mathcal{R}_0 = \frac{\beta_1 force}{\gamma(\mu)}$", known, "a claim")
    assert str(formula) == "beta1*force/(γ*mu)"
