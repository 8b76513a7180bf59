"""The results pages: a study's for its coordinators, and a lab's for its operators."""
