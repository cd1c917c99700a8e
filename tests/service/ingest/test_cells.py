import tracemalloc

from tacline.service.ingest.files.cells import decimal_mark


def test_finding_the_decimal_mark_keeps_nothing_for_each_number():
    amounts = [f"{at / 7:.2f}" for at in range(20_000)]
    tracemalloc.start()
    try:
        assert decimal_mark(amounts, [], ",") == "."
        assert tracemalloc.get_traced_memory()[1] < 25 * len(amounts)
    finally:
        tracemalloc.stop()
