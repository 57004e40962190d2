"""`--output`: the edit goes into a copy, and the original and its sidecars stay as they are."""

import os
import shutil
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from geotag.access.urls import is_url
from geotag.errors import EditRefusedError, FileAccessError, FileLockedError, InvalidValueError
from geotag.files import StrPath, refuse_unwritable, replace_file, replacing
from geotag.runs.edit_result import EditResult
from geotag.runs.job import Job
from geotag.runs.options import EditOptions
from geotag.runs.targets import sidecar_name_for
from geotag.sidecars.beside import sidecars_of
from geotag.tiff import disk
from geotag.tiff.commit import commit
from geotag.tiff.plan import Plan
from geotag.tiff.source import FileSource
from geotag.tiff.steps import Sync


def with_outputs(jobs: Sequence[Job], paths: Sequence[str], output: StrPath) -> list[Job]:
    """Name each job's copy. Files found in a folder keep their path within that folder."""
    output, folders = os.fspath(output), [os.path.join(p, "") for p in paths if os.path.isdir(p)]
    if not (os.path.isdir(output) or output.endswith(("/", os.sep))):
        if len(jobs) == 1 and not folders:
            return [jobs[0]._replace(output=output)]
        if os.path.splitext(output)[1].lower() == os.path.splitext(jobs[0].target.path)[1].lower():
            raise InvalidValueError(
                f"--output must be a folder when several files are edited, and {output} is named "
                "like a file"
            )
    for folder in folders:
        if os.path.join(os.path.realpath(output), "").startswith(
            os.path.join(os.path.realpath(folder), "")
        ):
            raise InvalidValueError(
                f"--output lies inside {folder}, where the copies would be taken for originals the "
                "next time; choose a folder outside it"
            )
    originals, named, taken = {job.target.real for job in jobs}, [], dict[str, str]()
    for job in jobs:
        path = job.target.path
        inside = (path.removeprefix(each) for each in folders if path.startswith(each))
        copy = os.path.join(output, next(inside, os.path.basename(path)))
        first = taken.setdefault(copy.lower(), path)
        if first != path or os.path.realpath(copy) in originals:
            clash = f"the copy of {first}" if first != path else "one of the files to edit"
            error = EditRefusedError(f"its copy, {copy}, would replace {clash}")
            job = job._replace(target=job.target._replace(error=job.target.error or error))
        named.append(job._replace(output=copy))
    return named


def edit_copy(options: EditOptions, job: Job) -> EditResult:
    """Write the edited copy, with copies of the sidecars that are brought up to date."""
    target = job.target
    output = os.path.join(target.base, job.output or "")
    if is_url(target.path):
        raise EditRefusedError("a URL cannot be edited; download the file first")
    with closing(FileSource.open(target.location)) as source:
        with suppress(disk.NoLocksError, OSError):
            if options.lock and not disk.lock(source.descriptor, disk.LOCK_WAIT_SECONDS):
                raise FileLockedError("the file is locked by another geotag or another program")
        result, record, plan = job.propose(source, replace(options, sidecars="update"))
        own = [each.path for each in target.sidecars if not each.other_owner]
        own += filter(os.path.isfile, (target.location + end for end in (".msk", ".ovr")))
        # Each new file, with its bytes or else the file to copy. The image comes last.
        files: dict[str, bytes | str | None] = {
            sidecar_name_for(p, target.path, output): p for p in own
        }
        files[output] = target.location
        files |= {
            sidecar_name_for(each.path, target.path, output): each.after for each in record.sidecars
        }
        files = {name: files[name] for name in sorted(files, key=output.__eq__) if files[name]}
        _refuse_replacing(
            files, [target.location, *(each.path for each in target.sidecars)], options
        )
        if not options.dry_run:
            os.makedirs(os.path.dirname(output) or ".", exist_ok=True)
            for name, content in files.items():
                if isinstance(content, bytes):
                    replace_file(name, content)
                elif content:
                    _copy(content, name, plan if name == output else Plan())
    shared = [os.path.basename(each.path) for each in target.sidecars if each.other_owner]
    foreign = [
        os.path.basename(each.path) for each in sidecars_of(output) if each.path not in files
    ]
    warnings = (
        *(f"{name} was not copied, since it may belong to another dataset" for name in shared),
        *(f"{name} already lay beside the copy, and may contradict it" for name in foreign),
    )
    return result._replace(
        path=job.output or "",
        original=target.name,
        changed=True,
        dry_run=options.dry_run,
        sidecars=tuple(files)[:-1],
        new_sidecars=tuple(files)[:-1],
        warnings=(*result.warnings, *warnings),
    )


def _refuse_replacing(
    files: dict[str, bytes | str | None], originals: list[str], options: EditOptions
) -> None:
    for name in filter(os.path.exists, reversed(files)):
        if any(os.path.samefile(name, each) for each in originals):
            raise EditRefusedError(
                f"--output would replace {os.path.basename(name)} itself; choose another name, "
                "or leave --output out to edit in place"
            )
        if not options.force:
            raise FileAccessError("the file exists already; --force replaces it", name)
        refuse_unwritable(name)


def _copy(original: str, name: str, plan: Plan) -> None:
    with replacing(name) as temporary:
        shutil.copyfile(original, temporary)
        with open(temporary, "rb+") as file:
            steps = tuple(step for step in plan.steps if not isinstance(step, Sync))
            commit(file.fileno(), plan._replace(steps=steps))
