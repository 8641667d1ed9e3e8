"""Guided sessions over HTTP. These routes serve the pages alone, and may change with them."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter
from fastapi.responses import FileResponse, JSONResponse
from pydantic import AfterValidator, BaseModel, Field, FiniteFloat

from physiostate.errors import InputError
from physiostate.labeling.task_marks import GAME_EVENTS
from physiostate.pipeline.sessions import people
from physiostate.pipeline.sessions.protocols import TITLES
from physiostate.pipeline.sessions.run import Report, Run
from physiostate.pipeline.sessions.studio import Studio
from physiostate.pipeline.sessions.trainer import Trainer
from physiostate.recording import Event
from physiostate.storage import plain
from physiostate.web.server import STATIC

Text = Annotated[str, Field(max_length=200)]
Time = Annotated[FiniteFloat, Field(ge=0, le=86_400 * 7)]
Level = Annotated[FiniteFloat, Field(ge=0, le=255)]


def _game_event(name: str) -> str:
    if name not in GAME_EVENTS:
        raise ValueError(f"a game logs only {', '.join(GAME_EVENTS)}")
    return name


class Person(BaseModel, extra="forbid"):
    subject: Text


class Monitoring(Person):
    rest: bool = True


class Start(Person):
    kind: Text
    page: Text
    camera: bool = False
    changes: dict[str, FiniteFloat | bool] = {}


class FromPage(BaseModel, extra="forbid"):
    run: Text
    page: Text


class PageReport(FromPage):
    id: Text
    time_s: Time
    away: Literal["", "tab hidden", "page closed"] = ""
    events: list[tuple[Time, Annotated[str, AfterValidator(_game_event)], FiniteFloat | Text]] = []
    frames: list[tuple[Time, Level, Level, Level]] = []


def session_routes(studio: Studio, trainer: Trainer) -> list[APIRouter]:
    return [_start_page(studio, trainer), _task_page(studio)]


def _known(studio: Studio, subject: str) -> str:
    if subject not in people.everyone(studio.journal):
        raise InputError(f"There is no person {subject!r}. Add them on the start page.")
    return subject


def _page(path: Path) -> FileResponse:
    if not path.exists():
        raise InputError("There is no such report.")
    return FileResponse(path)


def _start_page(studio: Studio, trainer: Trainer) -> APIRouter:
    routes, journal = APIRouter(), studio.journal

    @routes.get("/")
    def page() -> FileResponse:
        return FileResponse(STATIC / "session" / "start.html")

    @routes.get("/page/people")
    def overview(subject: str = "") -> JSONResponse:
        names, training = people.everyone(journal), trainer.latest
        answer = {
            "training": training
            and asdict(training),  # first: once it is done, the model below is the new one
            "people": names,
            "person": people.overview(journal, subject) if subject in names else None,
            "cohort": str(journal.cohort),
            "settings": studio.settings.session.model_dump(),
        }
        return JSONResponse(plain(answer | studio.describe()))

    @routes.post("/page/people")
    def add_person(body: Person) -> dict[str, str]:
        return {"subject": people.add_person(journal, body.subject)}

    @routes.post("/page/training")
    def train(body: Person) -> None:
        trainer.start(_known(studio, body.subject))

    @routes.get("/page/training/report")
    def training_report() -> FileResponse:
        return _page(journal.workdir.report)

    @routes.post("/page/monitoring")
    def monitor(body: Monitoring) -> None:
        studio.monitor(_known(studio, body.subject), body.rest)

    @routes.delete("/page/monitoring")
    def stop_monitoring() -> None:
        studio.loop.replace_watch(None)

    @routes.get("/page/report")
    def report(subject: str, name: str) -> FileResponse:
        for entry in journal.entries(_known(studio, subject)):
            if entry.name == name:
                return _page(journal.path(entry, ".html"))
        raise InputError(f"{subject} has no session {name!r}.")

    return routes


def _task_page(studio: Studio) -> APIRouter:
    routes = APIRouter(prefix="/page")

    def current(body: FromPage) -> Run:
        if (run := studio.run) is None or run.entry.name != body.run:
            raise InputError("That session is over.")
        return run

    @routes.get("/task")
    def page() -> FileResponse:
        return FileResponse(STATIC / "session" / "task.html")

    @routes.get("/clock")
    async def clock() -> JSONResponse:  # async, so that no wait for a thread blurs the answer
        return JSONResponse({"time_s": studio.now_s, "speed": studio.speed})

    @routes.get("/plan")
    def plan(subject: str, kind: str) -> dict[str, Any]:
        steps = studio.steps(_known(studio, subject), kind, {})
        test = studio.settings.session.load_test
        return {"title": TITLES[kind], "steps": [asdict(step) for step in steps], "wanted_beats": test.beats}

    @routes.get("/session")
    def describe() -> JSONResponse:
        return JSONResponse(plain(studio.describe()))

    @routes.post("/session")
    def start(body: Start) -> None:
        studio.start(_known(studio, body.subject), body.kind, body.page, body.camera, body.changes)

    @routes.post("/session/report")
    def report(body: PageReport) -> None:
        if (run := current(body)).page == body.page:
            run.take(Report(body.id, body.time_s, body.away, [Event(*e) for e in body.events], body.frames))

    @routes.post("/session/claim")
    def claim(body: FromPage) -> None:
        current(body).page = body.page

    @routes.post("/session/ready")
    def ready(body: FromPage) -> None:
        run = current(body)
        run.ready(studio.now_s - run.origin_s)

    @routes.post("/session/stop")
    def stop(body: FromPage) -> None:
        run = current(body)
        run.stop(studio.now_s - run.origin_s)

    return routes
