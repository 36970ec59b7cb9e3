"""`vrpgym train`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


def train(
    config: Annotated[str, Argument(help="A TOML recipe, or a name from `vrpgym list recipes`.")],
    out: Annotated[Path, Option(help="The run's folder. The same command resumes it.")],
    steps: Annotated[
        int | None, Option(help="A budget of env steps, instead of the recipe's.")
    ] = None,
    minutes: Annotated[
        float | None, Option(help="A budget of time, instead of the recipe's.")
    ] = None,
    seed: Annotated[int | None, Option(help="Instead of the recipe's.")] = None,
    env: Annotated[str | None, Option(help="Instead of the recipe's.")] = None,
    device: Annotated[str | None, Option(help="cpu, cuda, mps and so on.")] = None,
    start_from: Annotated[
        str | None, Option(help="A checkpoint, or the name of shipped weights.")
    ] = None,
    progress: Annotated[bool | None, Option(help="Show a bar. Default: on a terminal.")] = None,
) -> None:
    """Train an agent."""
    overrides = {
        "steps": steps,
        "minutes": minutes,
        "seed": seed,
        "env": env,
        "device": device,
        "start_from": start_from,
    }
    from ..methods.registry import require_extra, resolve
    from ..support.progress import progress_bar

    require_extra("vrpgym train", "agents")
    recipe = resolve("vrpgym.agents:load_recipe")(
        config, **{k: v for k, v in overrides.items() if v is not None}
    )

    def summary(facts: dict[str, Any]) -> str:
        score = facts.get("score")
        versus = (
            score
            and f"; validation cost {score['cost']:.4g}, {recipe.validation.baseline} {score['baseline']:.4g}"
        )
        return f"{facts['steps']:,} steps{versus or ''}"

    with progress_bar("training", 100, progress) as show:
        run = resolve("vrpgym.agents:train")(
            recipe, out, lambda spent, facts: show(100 * spent, summary(facts))
        )
    print(f"{summary(run.facts)}; {run.facts['seconds'] / 60:.1f} minutes of training")
    print(f"Wrote {out / 'model.safetensors'}")
