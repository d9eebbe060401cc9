from comove.analyses.subject import sums_of
from comove.base.sums import write_part
from comove.run.job import job
from comove.run.reporting import subject_of, tables_of

with job(globals()) as rule, subject_of(rule) as subject:
    places = rule.places(subject.panel.shape[1])
    write_part({} if rule.refused else sums_of(subject, tables_of(rule), places), rule.output)
