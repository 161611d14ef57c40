"""Fuzz the parsers under a cap on memory and time: `python -m tests.fuzz.run --help`."""

import argparse
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

MAX_MEMORY = 2 * 2**30  # beyond what the imports take
MAX_SECONDS = 5  # of CPU time, for one input

WORDS = [b"NA", b"NaN", b"-1", b"0", b"1e999", b"9" * 30, b":", b",", b'"', b"(", b"[", b"]", b" "]
WORDS += [b"\n", b"\xff", b"\0", b"NULL", b"list()", b"\xe2\x80\xa8", b"\xc2\xb2", b"1:9999999"]
INTEGERS = [-(2**31), -1, 0, 1, 2, 10, 13, 14, 16, 19, 238, 254, 511, 2**24, 2**31 - 1]


def mutated(seeds, rng):
    content = bytearray(rng.choice(seeds))
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([1, 1, 2, 4, 8, 30])
        other = rng.choice(seeds)
        match rng.randrange(7):
            case 0:
                del content[start : rng.choice([end, end, None])]
            case 1:
                content[start : start + 1] = rng.randbytes(1)
            case 2:
                content[start : rng.choice([start, end])] = rng.choice(WORDS)
            case 3 | 4:
                content[start : start + 4] = rng.choice(INTEGERS).to_bytes(4, signed=True)
            case 5:
                content[start:end] = other[rng.randrange(len(other)) :][: end - start]
            case 6:  # long runs show deep recursion, and time that grows with the square
                content[start:end] *= rng.choice([2, 3, 100, 40_000 // (end - start)])
    return bytes(content)


def out_of_time(*_):
    raise KeyboardInterrupt(f"over {MAX_SECONDS} seconds")  # which no parser catches


def check(name, target, content, folder, faults, out):
    """Count each kind of fault, and show and save its first input."""
    from pyb3 import InputError

    signal.setitimer(signal.ITIMER_VIRTUAL, MAX_SECONDS)
    try:
        target(content, folder)
    except InputError:
        pass
    except (Exception, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt) and not error.args:
            raise
        frames = [f for f in traceback.extract_tb(error.__traceback__) if "/pyb3/" in f.filename]
        kind = f"{name}-{type(error).__name__}-{Path(frames[-1].filename).stem}-{frames[-1].lineno}"
        faults[kind] += 1
        if faults[kind] == 1:
            (out / kind).write_bytes(content)
            print(f"{out / kind}: {error!s:.200}", flush=True)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help="Default: all.")
    parser.add_argument("--inputs", type=int, default=10_000, help="For each target.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path(), help="For the inputs that fail.")
    parser.add_argument("--guided", action="store_true", help="One target, led by atheris.")
    options = parser.parse_args()
    if options.guided:
        import atheris

        with atheris.instrument_imports(include=["pyb3"]):
            from tests.fuzz.targets import TARGETS
    else:
        from tests.fuzz.targets import TARGETS

    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + MAX_MEMORY,) * 2)
    signal.signal(signal.SIGVTALRM, out_of_time)
    warnings.simplefilter("ignore")
    faults = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.targets or TARGETS:
            target, seeds = TARGETS[name]

            def run(content, name=name, target=target):
                check(name, target, content, Path(scratch), faults, options.out)

            if options.guided:
                (corpus := options.out / f"{name}-corpus").mkdir(exist_ok=True)
                for number, seed in enumerate(seeds):
                    (corpus / str(number)).write_bytes(seed)
                flags = [f"-runs={options.inputs}", f"-seed={options.seed}", "-rss_limit_mb=0"]
                atheris.Setup([sys.argv[0], str(corpus), *flags], run)
                atheris.Fuzz()  # ends the process
            rng = random.Random(f"{options.seed} {name}")
            for _ in range(options.inputs):
                run(mutated(seeds, rng))
            print(f"{name}: {options.inputs} inputs", flush=True)
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
