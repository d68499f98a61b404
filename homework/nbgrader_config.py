"""nbgrader's settings. Run its commands in this folder."""

c = get_config()
c.CourseDirectory.course_id = "motorbook"
# Seconds for one cell. The default of 30 is short for a simulation on a busy machine.
c.Execute.timeout = 120
