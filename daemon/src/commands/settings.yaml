# spren looks after this vault. With this file here, its scheduled jobs may write.
# Every key is optional; the commented ones show their defaults.
layout: {{layout}}

# ignore: []
# schedules:
#   compact: "0 * * * *"
#   idle: "0 9 * * *"
# compaction: {max_lines: 500, max_age_days: 3, quiet_minutes: 30}
# idle: {task_days: 10, project_days: 7}
# notifications: {enabled: true, quiet_hours: "22:00-08:00"}
