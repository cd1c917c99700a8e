"""How often a year of sets is named: as simulated, and with one year's catch in another unit."""

from tests.support.outliers import named_years
from tests.support.sets import simulated_sets

TRIALS = 300


def share_named(count: int, factor: float) -> float:
    named = 0
    for seed in range(TRIALS):
        rows, _ = simulated_sets(count, seed=seed)
        year = 2010 + seed % 11
        for row in rows:
            row["catch_kg"] *= factor if row["year"] == year else 1
        found = named_years(rows)
        named += bool(found) if factor == 1 else year in found
    return named / TRIALS


def main() -> None:
    print("| Sets in 11 years | Nothing wrong | 10 times | 1/1,000 |\n|---|---|---|---|")
    for count in (100, 200, 2000):
        shares = " | ".join(f"{share_named(count, factor):.1%}" for factor in (1, 10, 0.001))
        print(f"| {count:,} | {shares} |")


if __name__ == "__main__":
    main()
