"""What reading a long LaTeX paper adds to a cold `sirph analyze`, beside the same model as a `.sir` file."""

import tempfile
import warnings
from pathlib import Path

from cold_start import analysis
from measure import Row, table

import sirph

OPENING = r"""\documentclass{article}
\newcommand{\der}[1]{\frac{\mathrm{d}#1}{\mathrm{d}t}}
\begin{document}
\begin{align}
\der{S} &= \Lambda - \lambda S - \mu S, & \der{E} &= \lambda S - (\sigma + \mu) E, \\
\der{I} &= \sigma E - (\gamma + \mu) I, & \der{R} &= \gamma I - \mu R,
\end{align}
where $\lambda = \beta I/N$ and $N = S + E + I + R$.
\section{Analysis}
"""
STEP = r"""
The endemic state $(S^*, E^*, I^*, R^*)$ exists when $\mathcal{R}_0 > 1$, as many who studied the model have shown, with
the rate $\beta$ of contacts and the mean time $1/\gamma$ that is spent in the infectious class. Putting
$S^*_{K} = \frac{\Lambda}{\lambda^* + \mu}$ into the second equation and simplifying, we find after a little algebra the
coefficients below, of which all the terms are positive for admissible values of the parameters.
\begin{equation}
a_{K} = \frac{\beta\sigma\Lambda}{\mu(\sigma + \mu)(\gamma + \mu)} - \left(\frac{\gamma}{\gamma + \mu}\right)^2
\sqrt{\mathcal{R}_0 - 1}. \label{eq:K}
\end{equation}
This completes the proof, and the numerical results of the next section agree with it as well as one would expect.
"""


def run() -> list[Row]:
    steps = (STEP.replace("K", str(k)) for k in range(200_000 // len(STEP) + 1))
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paper, plain = Path(folder, "paper.tex"), Path(folder, "paper.sir")
        paper.write_text(OPENING + "".join(steps) + r"\end{document}")
        sirph.convert(sirph.load(paper), plain)
        return [
            Row("analyze, a paper of 200 kB", "analyze, its .sir file", analysis(paper), analysis(plain), aim=1 / 1.5)
        ]


if __name__ == "__main__":
    print(table(run()))
