"""The figure and the table of Barzilai et al."""

from frame.job import Job

from nilometer import plots

from ..sv_tables import side_by_side


def main(job: Job) -> None:
    data, smoothed, estimates = job.read("data"), job.read("smoothed"), job.read("estimates")
    figure, (top, bottom) = plots.panels(2, sharex=True, height=5.6)
    plots.dots(top, data["log_square"], "log yₜ²")
    for axes in (top, bottom):
        plots.line(axes, smoothed["filtered"], "Kalman filter", color="C4")
        plots.line(axes, smoothed["mode"], "Mode", color="C1")
        plots.line(axes, smoothed["spdk"], "SPDK mean", color="C5", linewidth=1.6)
        plots.line(axes, smoothed["exact"], "Exact mean", color="black", linewidth=0.45)
    plots.label(top, "Log squared returns and the log-variance", y="Log-variance hₜ")
    time = "Observation" if data.index.dtype.kind == "i" else "Date"
    plots.label(bottom, "The estimates alone", x=time, y="Log-variance hₜ", legend=False)
    job.figure("fig01_log_variance", figure)

    fits = {"SPDK": estimates.loc["spdk"], "Exact grid": estimates.loc["grid"]}
    job.table("table1_student_estimates", side_by_side(fits).drop("ω"))
