"""Shows the progress of an import, a fill or a drain while the user waits."""

from typing import Any, TextIO

import tqdm

from glance_catalog.client import models
from glance_catalog.client import store_models
from glance_catalog.client import terminal

_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {n_fmt:>5}B/{total_fmt}B {unit:>8}"
_FORMAT_WITHOUT_TOTAL = "{desc} {n_fmt}B"
_BATCH_FORMAT = (
    "{desc} {percentage:3.0f}%|{bar}| {n_fmt}B/{total_fmt}B {elapsed}"
)
_STATE_WIDTH = len("cancelled")


def _rows(progress: models.Progress) -> list[models.StoreProgress]:
    """Return the stores, after a row of the same shape for the source."""
    source = progress.source
    if source is None:
        return list(progress.stores)
    # The server does not say when the source ended, so that has no speed.
    began = progress.started_at if source.state == "reading" else None
    first = models.StoreProgress(
        "(source)", source.state, source.bytes, source.total, began, None, None
    )
    return [first, *progress.stores]


class Lines:
    """A line for each change of state, for logs and pipes."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._states: dict[str, str] = {}

    def show(self, progress: models.Progress) -> None:
        for store in _rows(progress):
            if self._states.get(store.id) != store.state:
                self._states[store.id] = store.state
                line = terminal.escape(f"{store.id}: {store.state}")
                print(line, file=self._stream, flush=True)

    def close(self) -> None:
        self._stream.flush()


class Bars:
    """A live bar for the source and for each store."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._bars: dict[str, tqdm.tqdm[Any]] = {}

    def show(self, progress: models.Progress) -> None:
        rows = _rows(progress)
        names = [terminal.escape(store.id) for store in rows]
        width = max(map(len, names), default=0)
        for name, store in zip(names, rows, strict=True):
            label = f"{name:{width}}  {store.state:{_STATE_WIDTH}}"
            if name not in self._bars:
                self._bars[name] = self._open(label)
            bar = self._bars[name]
            bar.desc = label
            bar.n = store.bytes
            bar.total = store.total
            bar.bar_format = _FORMAT if store.total else _FORMAT_WITHOUT_TOTAL
            # Unlike the postfix, the unit can be padded to a fixed width.
            bar.unit = _speed(store, progress)
            bar.refresh()

    def close(self) -> None:
        # In order from the top, so that each bar stays on its own line.
        for bar in self._bars.values():
            bar.close()

    def _open(self, label: str) -> "tqdm.tqdm[Any]":
        return tqdm.tqdm(
            desc=label,
            file=self._stream,
            position=len(self._bars),
            bar_format=_FORMAT_WITHOUT_TOTAL,
            unit_scale=True,
            dynamic_ncols=True,
        )


def display(stream: TextIO) -> Bars | Lines:
    """Choose what suits the stream."""
    return Bars(stream) if stream.isatty() else Lines(stream)


def _ending(image: store_models.ImageOutcome) -> str:
    why = f": {image.reason}" if image.reason else ""
    return terminal.escape(f"{image.id} {image.result}{why}")


class BatchLines:
    """A line for each image that has ended, for logs and pipes."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def show(self, progress: store_models.BatchProgress) -> None:
        for image in progress.ended:
            print(
                f"[{progress.images}/{progress.total_images} images, "
                f"{progress.bytes}/{progress.total_bytes} bytes] "
                f"{_ending(image)}",
                file=self._stream,
                flush=True,
            )

    def close(self) -> None:
        self._stream.flush()


class BatchBar:
    """One live bar of images and bytes, with the failures above it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._bar: tqdm.tqdm[Any] | None = None

    def show(self, progress: store_models.BatchProgress) -> None:
        label = f"{progress.images}/{progress.total_images} images"
        # Not before, since a question may come first.
        if self._bar is None:
            self._bar = tqdm.tqdm(
                desc=label,
                total=progress.total_bytes,
                file=self._stream,
                bar_format=_BATCH_FORMAT,
                unit_scale=True,
                dynamic_ncols=True,
            )
        bar = self._bar
        bar.desc, bar.n, bar.total = (
            label,
            progress.bytes,
            progress.total_bytes,
        )
        for image in progress.ended:
            if image.result == "failed":
                bar.write(_ending(image), file=self._stream)
        bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def batch_display(stream: TextIO) -> BatchBar | BatchLines:
    return BatchBar(stream) if stream.isatty() else BatchLines(stream)


def _speed(store: models.StoreProgress, progress: models.Progress) -> str:
    # By the server's clock, which is right for an import joined half-way.
    if store.started_at is None or not store.bytes:
        return ""
    elapsed = (store.finished_at or progress.updated_at) - store.started_at
    if elapsed.total_seconds() < 1:
        return ""
    rate = store.bytes / elapsed.total_seconds()
    return tqdm.tqdm.format_sizeof(rate, "B/s")
