"""`coterie recommend`."""

from pathlib import Path
from typing import Any

import click

from coterie.analysis.recommend import DEFAULT_RECOMMENDER, RECOMMENDERS
from coterie.cli.common import json_option, print_facts, print_json, print_table, seed_option
from coterie.cli.reading import read_options
from coterie.errors import CoterieError
from coterie.options import method_options


@click.command("recommend")
@click.argument("ratings", type=click.Path(path_type=Path))
@click.option(
    "--method", type=click.Choice(list(RECOMMENDERS)), default=DEFAULT_RECOMMENDER, show_default=True
)
@click.option(
    "--folds", type=int, default=5, show_default=True, help="Folds of cross-validation; 0 for none."
)
@click.option("--user", help="List the best items that this user has not rated.")
@click.option("--top", type=click.IntRange(1), help="How many items to list.  [default: 10]")
@click.option("--groups", type=int, help="Groups of users, and of items.  [default: 10; 15 for sbm]")
@click.option("--iterations", type=int, help="Rounds of fitting.  [default: 200]")
@click.option("--samples", type=int, help="Draws for each rating in a round of mcmmsbm.  [default: 30]")
@read_options
@seed_option
@json_option
def command(
    ratings: Path,
    method: str,
    folds: int,
    user: str | None,
    top: int | None,
    reading: dict[str, Any],
    seed: int | None,
    as_json: bool,
    **options: int | None,
) -> None:
    """Fit a block model to RATINGS, a table of user, item and rating, and measure or use its predictions.

    \b
    coterie recommend ratings.csv --folds 5
    coterie recommend ratings.csv --folds 0 --user ann --top 20
    """
    from coterie.api.recommend import recommend
    from coterie.files.ratings import read_ratings

    chosen = method_options(RECOMMENDERS, method, options)
    if user is None and (top is not None or folds == 0):
        raise CoterieError("--top and --folds 0 are for listing a user's best items. Add --user NAME.")
    table = read_ratings(ratings, **reading)
    result = recommend(table, method, seed, folds=folds, **chosen)
    facts = {
        "method": method,
        "ratings": len(table.values),
        "users": len(table.user_ids),
        "items": len(table.item_ids),
        "folds": folds,
        "rmse": result.rmse,
        "baseline_rmse": result.baseline_rmse,
    }
    best = [] if user is None else result.top_items(user, top or 10)
    if as_json:
        listed = [{"item": item, "expected_rating": rating} for item, rating in best]
        print_json({**facts, **chosen, "fold_rmse": result.fold_rmse, "user": user, "top_items": listed})
        return
    print_facts(facts)
    if user is not None:
        click.echo()
        print_table(["item", "expected rating"], best)
