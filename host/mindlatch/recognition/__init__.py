"""The main job: train a model, enrol a person, verify them, and export the result. It uses no store."""
