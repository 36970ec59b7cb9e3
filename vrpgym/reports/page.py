"""The report as one HTML page that needs no other file."""

from collections.abc import Iterator
from pathlib import Path

import jinja2
from markupsafe import Markup

from ..analysis.pairs import Pair, extreme_pairs, rows_by_key
from ..analysis.run import Run
from ..analysis.series import is_users_own
from ..analysis.summary import GroupSummary
from ..rendering import Scene
from ..rendering.output import as_data_url
from ..rendering.picture import draw
from ..rendering.style import plain_style
from . import formats
from .explanation import Explanation
from .figures import figures_of
from .overview import overview_of
from .papers import paper_tables
from .tables import tables_of

# Routes are drawn for this many of the best policies, and of the best of the user's own.
_PICTURED_POLICIES, _PICTURED_OWN = 3, 6
_EXPLAINED_OWN = 2


def _routes(results: Run, group: GroupSummary) -> Iterator[tuple[str, str]]:
    """Yield captions and pictures of the best and the worst episodes of some of a group's policies."""
    own = [p for p in group.ranking() if is_users_own(results.header, p.policy)][:_PICTURED_OWN]
    leading = group.ranking()[:_PICTURED_POLICIES]
    for policy in {policy.policy: policy for policy in (*own, *leading)}.values():
        shown = {row["episode"]: (name, row) for name, (_, row) in policy.extremes.items()}
        for name, row in shown.values():
            if "routes" in row:  # a given plan that the env cannot drive
                continue
            if name == "flawed":
                which = "first flawed"
            elif policy.clean == 1:
                which = "only clean"
            else:
                which = name
            caption = f"{policy.policy}: its {which} episode (episode {row['episode']})."
            yield caption, as_data_url(draw(Scene.of_env(results.replay(row))))


def _largest_differences(results: Run, group: GroupSummary) -> Iterator[Pair]:
    """Yield the largest win and loss of the user's best policies, or else of the runner-up.

    The opponent is the best of the other policies.
    """
    ranking = [policy.policy for policy in group.ranking()]
    own = [label for label in ranking if is_users_own(results.header, label)][:_EXPLAINED_OWN]
    met = set()
    for label in (own or ranking[1:2]) if len(ranking) > 1 else ():
        opponent = next(other for other in ranking if other != label)
        if (opponent, label) not in met:
            met.add((label, opponent))
            pairs = extreme_pairs(group, label, opponent)
            # The other extreme is no win if one policy is ahead on every scenario.
            yield from (
                p for p in pairs if p.lead and (p is pairs[0] or p.lead * pairs[0].lead < 0)
            )


def _explanations(results: Run) -> Iterator[list[tuple[str, formats.Table, str]]]:
    """Yield each group's explanations, as a heading, a table and a picture."""
    by_group = [list(_largest_differences(results, group)) for group in results.groups]
    keys = (key for pairs in by_group for pair in pairs for key in (pair.first, pair.second))
    rows = rows_by_key(results.rows(), keys)
    for pairs in by_group:
        shown = []
        for lead, first, second in pairs:
            if "routes" not in rows[first] and "routes" not in rows[second]:  # as in `_routes`
                explanation = Explanation(results, rows[first], rows[second])
                heading = f"The largest {'win' if lead > 0 else 'loss'} of {explanation.title}"
                shown.append((heading, explanation.table(), as_data_url(explanation.figure())))
        yield shown


def as_html(results: Run) -> str:
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    with plain_style():
        groups = [
            (
                group.name,
                tables_of(group, full=True),
                [(text, as_data_url(one)) for _, text, one in figures_of(results.header, group)],
                list(_routes(results, group)),
                explanations,
            )
            for group, explanations in zip(results.groups, _explanations(results), strict=True)
        ]
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
    return page.render(
        header=results.header,
        groups=groups,
        overview=overview_of(results, "Overview"),
        paper=paper_tables(results),
        show=lambda table, titled=True: Markup(formats.as_html(table, titled)),
    )
