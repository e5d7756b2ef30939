# Snakemake applies this profile to every run. It looks for it beside the Snakefile, which is why
# it is not in workflow/profiles.
rerun-incomplete: true  # carry on after a kill
scheduler: greedy       # the default one starts a solver before each job
