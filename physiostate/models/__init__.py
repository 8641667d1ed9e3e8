"""Numbers to judgements: state classifiers, the adaptation scorer, personal norm and identity."""
