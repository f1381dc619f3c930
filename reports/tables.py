"""Figures as text, the same on the terminal and in reports."""

from satchel.evaluation.comparison import Evaluation
from satchel.problems.definition import Sheet


def format_seconds(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def format_gap(percent: float | None) -> str:
    if percent is None:
        return "-"
    if abs(percent) >= 1000:
        return f"{percent:,.0f}"
    return f"{percent:.1e}" if 0 < abs(percent) < 5e-5 else f"{percent:.4f}"


def filled_columns(rows: Sheet) -> list[str]:
    """The keys that have a value in some row."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return [key for key in keys if any(row.get(key) is not None for row in rows)]


def describe_references(evaluation: Evaluation) -> str:
    count, proven = len(evaluation.references), sum(reference.proven for reference in evaluation.references)
    basis = "the proven optimum"
    if proven < count:
        basis += f" on {proven:,} and to the best solution found on the other {count - proven:,}"
    return (
        f"{count:,} {evaluation.problem} instance{'s' * (count > 1)}. Gaps are to {basis}; "
        f"wins and losses are against {evaluation.baseline}. {evaluation.gaps_meaning}"
    ).strip()


def summary_table(evaluation: Evaluation) -> tuple[list[str], list[list[str]]]:
    headings = ["method", "median", "mean gap %", "95% CI", "worst %", "at best", "wins", "losses", "valid", "time"]
    return headings, [
        [
            summary.method,
            "-" if summary.median_objective is None else f"{summary.median_objective:,.10g}",
            format_gap(summary.mean_gap),
            "-" if summary.gap_interval is None else f"±{format_gap(summary.gap_interval)}",
            format_gap(summary.worst_gap),
            str(summary.matched),
            str(summary.wins),
            str(summary.losses),
            f"{summary.valid}/{summary.instances}",
            format_seconds(summary.mean_seconds),
        ]
        for summary in evaluation.summaries.values()
    ]
