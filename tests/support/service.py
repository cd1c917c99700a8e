"""Tacline as real processes, and a caller that talks to them over HTTP."""

import json
import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from tempfile import NamedTemporaryFile

import httpx

from tacline.service.api import examples
from tacline.service.store.access import NewKey, create_key
from tacline.service.store.database import Database
from tacline.service.store.schema import migrate
from tests.support.servers import eventually, free_port
from tests.support.warm import Fork

TACLINE = [sys.executable, "-m", "tacline"]


def environment(**settings):
    """This process's environment with only the given Tacline settings."""
    clean = {name: value for name, value in os.environ.items() if not name.startswith("TACLINE_")}
    return clean | {f"TACLINE_{name.upper()}": str(value) for name, value in settings.items()}


class Api(httpx.Client):
    wait = 170  # seconds for a job to end

    def __init__(self, url, **options):
        super().__init__(base_url=url, timeout=180, trust_env=False, **options)

    def ok(self, method, path, **options):
        reply = self.request(method, path, **options)
        assert reply.is_success, reply.text
        return reply.json()

    def upload(self, tables, name="test", **fields):
        """`tables` is a folder of CSV files, or the rows of each table."""
        if isinstance(tables, dict):
            return self.ok("POST", "/v1/datasets", json={"name": name, "tables": tables, **fields})
        files = {path.stem: (path.name, path.read_bytes()) for path in tables.glob("*.csv")}
        return self.ok("POST", "/v1/datasets", data={"name": name, **fields}, files=files)

    def submit(self, **request):
        return self.ok("POST", "/v1/jobs", json=request)["id"]

    def ended(self, job_id):
        return self.ok("GET", f"/v1/jobs/{job_id}?wait={self.wait}", timeout=self.wait + 10)

    def result(self, job_id):
        job = self.ended(job_id)
        assert job["status"] == "succeeded", job
        return self.ok("GET", f"/v1/jobs/{job_id}/result")

    def run(self, **request):
        return self.result(self.submit(**request))


class Deployment:
    """Starts commands, each in a process group of its own, and ends them all on exit."""

    def __init__(self, folder, program=TACLINE, **settings):
        self.folder, self.program, self.settings = folder, program, settings
        self.port, self.log = free_port(), folder / "log.txt"
        self.url = f"http://127.0.0.1:{self.port}"
        self.api = Api(self.url)
        self.processes, self.key = [], ""

    def start(self, *arguments):
        with self.log.open("a") as log:
            process = subprocess.Popen(
                [*self.program, *map(str, arguments)],
                env=environment(**self.settings),
                cwd=self.folder,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        self.processes.append(process)
        return process

    def command(self, *arguments, **settings):
        return subprocess.run(
            [*self.program, *map(str, arguments)],
            env=environment(**self.settings | settings),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
        )

    def serve(self, *options, processes=1):
        process = self.start("serve", "--port", self.port, "--processes", processes, *options)
        self.wait_for("/readyz")
        return process

    def start_api(self):
        process = self.start("api", "--port", self.port)
        self.wait_for("/healthz")
        return process

    def new_key(self, name, role, fisheries=()):
        url = self.settings.get(
            "database_url", f"sqlite:///{self.folder}/tacline-data/tacline.sqlite"
        )
        with closing(Database(url)) as database:
            migrate(database)
            return create_key(database, NewKey(name=name, role=role, fisheries=list(fisheries)))

    def prepare(self):
        """Migrate, and give `api` an admin's key."""
        self.key = self.new_key("tests", "admin")
        self.api.headers["Authorization"] = f"Bearer {self.key}"

    def production(self, processes=2):
        self.prepare()
        self.worker = self.start("worker", "--processes", processes)
        self.scheduler = self.start("scheduler")
        self.api_process = self.start_api()
        self.wait_for("/readyz")

    def wait_for(self, path):
        try:
            eventually(lambda: self.api.get(path).is_success, ignore=httpx.TransportError)
        except (AssertionError, httpx.TransportError) as error:
            raise AssertionError(self.log.read_text()) from error

    def kill(self, process):
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()  # it may be too young to have its group
        process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.api.close()
        for process in self.processes:
            self.kill(process)


class ForkedDeployment(Deployment):
    """The same, without the seconds that each command spends on imports."""

    def _fork(self, arguments, settings, stdout, stderr):
        env = environment(**self.settings | settings)
        process = Fork(list(map(str, arguments)), env, self.folder, stdout, stderr)
        self.processes.append(process)
        return process

    def start(self, *arguments):
        return self._fork(arguments, {}, self.log, self.log)

    def command(self, *arguments, **settings):
        with NamedTemporaryFile("r") as stdout, NamedTemporaryFile("r") as stderr:
            process = self._fork(arguments, settings, stdout.name, stderr.name)
            try:
                code = process.wait(300)
            finally:
                process.kill()
            return subprocess.CompletedProcess(arguments, code, stdout.read(), stderr.read())


# On macOS a process that has loaded NumPy cannot safely fork.
QuickDeployment = ForkedDeployment if sys.platform == "linux" else Deployment


def faults(reply):
    """The faults of a 422."""
    assert reply.status_code == 422, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    return reply.json()["errors"]


def with_example_datasets(api, request):
    """A request from the OpenAPI document, with the datasets that it names uploaded."""
    text = json.dumps(request)
    for name, example in examples.DATASETS.items():
        if examples.dataset_id(name) in text:
            created = api.ok("POST", "/v1/datasets", json=example["value"])
            text = text.replace(examples.dataset_id(name), created["id"])
    return json.loads(text)
