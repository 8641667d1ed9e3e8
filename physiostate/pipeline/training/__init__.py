"""From a cohort to each person's champion: the cached stages, the jobs, the results and MLflow."""
