rule bundle:
    """Archive a study and its variants, with all that it takes to check and repeat them."""
    input:
        results=archived_files,
    output:
        bundle=RUN / "bundle.zip",
    log:
        LOGS / "bundle.log",
    wildcard_constraints:
        run="|".join(map(re.escape, PROJECT.files)),
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=lambda wildcards: study(wildcards).model_dump_json(),
        code=lambda wildcards: code_version(),
    script:
        "../scripts/bundle.py"


rule bundles:
    """The bundle of every chosen study."""
    input:
        [RESULTS / run / "bundle.zip" for run in PROJECT.chosen if run in PROJECT.files],
