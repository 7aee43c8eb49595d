"""`powerctl analyze`."""

from argparse import Namespace

from powerctl_ros.analysis.export import export_analysis
from powerctl_ros.analysis.summary import describe_analysis
from powerctl_ros.recordings.source import read_signal

from .console import show, table_options, warn
from .folder import optional_folder
from .results import refuse_to_overwrite, write_report


def main(args: Namespace) -> int:
    signal, files = read_signal(args.file, args.signal, table_options(args)), []
    # Only now, so that a file that is refused does not wait for scipy.signal.
    from powerctl_ros.analysis.oscillation import analyze

    analysis = analyze(signal, args.start, args.end)
    if folder := optional_folder(args):
        from powerctl_ros.analysis.pages import analysis_report

        refuse_to_overwrite(folder / "analysis.csv", args.file)
        export_analysis(analysis, folder / "analysis.csv")
        files = [folder / "analysis.csv", *write_report(analysis_report(analysis), folder)]
    warn(analysis.warnings)
    show(args, analysis.figures(), describe_analysis(analysis.figures()), files)
    return 0
