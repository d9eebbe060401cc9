"""`snakemake --logger comove` tells comove's watcher which jobs start, end and fail.

It stands outside the library, which never imports Snakemake. The launcher puts it on the path.
"""

from logging import LogRecord
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from comove.base.progress import tell


class LogHandler(LogHandlerBase):
    writes_to_stream = writes_to_file = needs_rulegraph = False
    has_filter = has_formatter = True  # or --quiet would hide the jobs from it too

    def emit(self, record: LogRecord) -> None:
        fields: dict[str, Any] = vars(record)
        match fields.get("event"):
            case LogEvent.JOB_INFO if fields["log"]:
                tell(
                    kind="started",
                    number=fields["jobid"],
                    rule=fields["rule_name"],
                    wildcards=dict(fields["wildcards"]),
                    log=str(fields["log"][0]),
                    output=str(fields["output"][0]),
                )
            case LogEvent.JOB_FINISHED:
                tell(kind="ended", number=fields["job_id"], well=True)
            case LogEvent.JOB_ERROR:
                reason = str(fields.get("rule_msg") or "")
                tell(kind="ended", number=fields["jobid"], well=False, reason=reason)
            case LogEvent.ERROR:
                tell(kind="fault", text=record.getMessage())
