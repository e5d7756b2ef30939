"""The analysis of one series under all of a request's models."""

from dataclasses import dataclass

from nilometer.analysis.comparison import Comparison, compare
from nilometer.analysis.outcome import Failure, Outcome, attempt
from nilometer.analysis.request import Request
from nilometer.analysis.sample import Sample, Source


@dataclass(frozen=True, eq=False)
class Analysis:
    request: Request
    sample: Sample
    outcomes: list[Outcome]
    failures: list[Failure]
    comparison: Comparison | None


def analyse(source: Source, column: str | None) -> Analysis:
    """A series that cannot be read raises ValueError. A model that fails is only listed."""
    request, sample = source.request, source.sample(column)
    results = [attempt(spec, sample, request) for spec in request.specs]
    outcomes = [result for result in results if isinstance(result, Outcome)]
    failures = [result for result in results if isinstance(result, Failure)]
    comparison = compare(outcomes) if len(outcomes) > 1 else None
    return Analysis(request, sample, outcomes, failures, comparison)
