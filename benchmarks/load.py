"""The service under load, on PostgreSQL and Redis: long polls, advice during an MSE, large files."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from statistics import median

import httpx
import numpy as np
import psutil

from benchmarks.common import peak_memory, print_table, production
from tests.support.files import MACQUARIE
from tests.support.service import Deployment

CLIENTS = 200


def seconds(work: Callable[[], object], repeats: int) -> list[float]:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return [once() for _ in range(repeats)]


async def long_polls(running: Deployment, job: str) -> list[int]:
    """Each client polls until the job ends. Gives the status code of every reply."""
    limits = httpx.Limits(max_connections=CLIENTS, max_keepalive_connections=0)
    options = {"headers": running.api.headers, "limits": limits, "timeout": 60, "trust_env": False}
    async with httpx.AsyncClient(base_url=running.url, **options) as client:

        async def poll(wait: float) -> list[int]:
            codes = []
            for _ in range(100):
                reply = await client.get(f"/v1/jobs/{job}", params={"wait": wait})
                codes.append(reply.status_code)
                if reply.is_error or reply.json()["finished_at"]:
                    break
            return codes

        polls = await asyncio.gather(*(poll(5 + 10 * at / CLIENTS) for at in range(CLIENTS)))
    return [code for codes in polls for code in codes]


def during_an_mse(running: Deployment) -> None:
    api = running.api
    request = {"procedure": {"preset": "macquarie-mp2"}, "tac_year": 2018, "current_tac": 450}
    request |= {"kind": "advice", "dataset": api.upload(MACQUARIE)["id"]}
    first = api.submit(**request)
    api.result(first)

    def measured() -> list[str]:
        status = seconds(lambda: api.ok("GET", f"/v1/jobs/{first}"), 300)
        advice = seconds(lambda: api.run(**request), 8)
        quantiles = 1000 * np.quantile(status, [0.5, 0.99])
        return [
            f"{quantiles[0]:.0f} ms, {quantiles[1]:.0f} ms",
            f"{median(advice):.1f} s, {max(advice):.1f} s",
        ]

    rows = [["Idle", *measured()]]
    job = api.submit(
        kind="mse",
        operating_model={"preset": "macquarie-example"},
        procedures={"MP2": {"preset": "macquarie-mp2"}},
        replicates=20_000,
    )
    with ThreadPoolExecutor(1) as pool:
        polls = pool.submit(asyncio.run, long_polls(running, job))
        time.sleep(5)
        rows.append([f"A long MSE, and {CLIENTS} clients polling it", *measured()])
        api.ok("POST", f"/v1/jobs/{job}/cancel")
        codes = polls.result()
    print_table(["Load", "Status: median, 99th percentile", "Advice: median, longest"], rows)
    print(f"\n{len(codes)} long polls, of which {sum(code != 200 for code in codes)} failed.")


def per_fish_file(count: int) -> bytes:
    rng, start = np.random.default_rng(0), date(1995, 1, 1)
    days, liberty = rng.integers(0, 9000, count).tolist(), rng.integers(0, 2000, count).tolist()
    rows = (
        f"T{at},TOA,{start + timedelta(day)},{start + timedelta(day + more)},88{1 + at % 2},881,N"
        for at, (day, more) in enumerate(zip(days, liberty, strict=True))
    )
    header = "tag_id,taxon_code,date_release,date_recapture,asd_code_release,asd_code_recapture"
    header += ",quarantined_yn"
    return "\n".join([header, *rows]).encode()


def large_upload(running: Deployment, count: int) -> list[object]:
    """On a fresh API process, whose peak memory is then that of this upload."""
    running.kill(running.api_process)
    running.api_process = running.start_api()
    process, content = psutil.Process(running.api_process.pid), per_fish_file(count)
    form = {"name": "fish", "options": '{"season": {"start": "12-01"}, "min_days_at_liberty": 180}'}
    before = process.memory_info().rss

    def send() -> None:
        reply = running.api.ok("POST", "/v1/datasets", data=form, files={"recaptures": content})
        assert reply["tables"]["recaptures"]["reading"]["rows_read"] == count

    taken, peak = peak_memory(process.pid, send)
    return [f"{count:,}", f"{taken:.1f}", f"{(peak - before) / 1e6:.0f} MB"]


with production() as deployment:
    during_an_mse(deployment)
    sizes = (125_000, 250_000, 500_000)
    print_table(["Rows", "Seconds", "Added memory"], (large_upload(deployment, n) for n in sizes))
