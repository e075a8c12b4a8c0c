"""Finding and downloading the records of a cohort."""
