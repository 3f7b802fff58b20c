import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.verdicts import campaigns

_CHUNK = 250


def run(name, kind, seeds, standard):
    start = time.process_time()
    return campaigns()[name].misjudged(kind, seeds, standard=standard), time.process_time() - start


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.verdicts")
    parser.add_argument("--count", type=int, default=10_000, help="answers of each kind")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", nargs="+", choices=list(campaigns()), metavar="VERIFIER")
    parser.add_argument("--standard", default="practical")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--show", nargs=3, metavar=("VERIFIER", "wrong|right", "SEED"))
    options = parser.parse_args()
    if options.show:
        name, kind, seed = options.show
        trial = campaigns()[name].trial(kind, int(seed))
        print(trial.label, trial.verdict(standard=options.standard), sep="\n")
        return 0

    seeds, total = range(options.first, options.first + options.count), 0
    print(f"| Verifier | Wrong answers passed, of {len(seeds)} | Right ones failed | ms each |")
    print("|---|---|---|---|")
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in options.only or campaigns():
            futures = [
                (kind, pool.submit(run, name, kind, seeds[at : at + _CHUNK], options.standard))
                for kind in ("wrong", "right")
                for at in range(0, len(seeds), _CHUNK)
            ]
            found = [(kind, *each) for kind, future in futures for each in future.result()[0]]
            passed = sum(kind == "wrong" for kind, _, _ in found)
            each = 500 * sum(future.result()[1] for _, future in futures) / len(seeds)
            print(f"| {name} | {passed} | {len(found) - passed} | {each:.0f} |", flush=True)
            for kind, seed, label in found:
                print(f"  {name} {kind} {seed}: {label}", file=sys.stderr, flush=True)
            total += len(found)
    return int(total > 0)


if __name__ == "__main__":
    sys.exit(main())
