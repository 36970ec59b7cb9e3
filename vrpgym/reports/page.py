"""The self-contained HTML page."""

import base64
import io
from collections.abc import Iterator
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ..analysis.run import Run
from ..analysis.summary import GroupSummary
from ..instances.problems import defining_features
from ..rendering import Scene
from ..rendering.picture import draw
from ..rendering.style import plain_style
from . import figures
from .papers import paper_tables
from .tables import tables_of

_PICTURED_POLICIES = 3  # the best so many get their routes drawn


def _inline(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _charts(group: GroupSummary) -> Iterator[tuple[str, str]]:
    if not any(policy.clean for policy in group.policies.values()):
        return
    yield (
        "Cost distributions. Boxes span the quartiles, whiskers 5% to 95%.",
        _inline(figures.distributions(group)),
    )
    yield "Cost against time.", _inline(figures.cost_against_time(group))
    if figure := figures.convergence(group):
        is_stochastic = "demand_laws" in defining_features(group.env)
        joining = " The drop is where trips are joined into tours." if is_stochastic else ""
        yield f"Convergence of the planners: the median over instances.{joining}", _inline(figure)


def _routes(results: Run, group: GroupSummary) -> Iterator[tuple[str, str]]:
    for policy in group.ranking()[:_PICTURED_POLICIES]:
        shown = {row["episode"]: (name, row) for name, (_, row) in policy.extremes.items()}
        for name, row in shown.values():
            which = {"cheapest": "best", "dearest": "worst"}[name] if len(shown) > 1 else "only"
            caption = f"{policy.policy}: its {which} episode by cost (episode {row['episode']})."
            yield caption, _inline(draw(Scene.of_env(results.replay(row))))


def as_html(results: Run) -> str:
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    with plain_style():
        groups = [
            (
                group.name,
                tables_of(group, full=True),
                list(_charts(group)),
                list(_routes(results, group)),
            )
            for group in results.groups
        ]
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
    return page.render(header=results.header, groups=groups, paper=paper_tables(results))
