from ._deleting import delete_person as delete_person
from ._enrolling import enrol_in_store as enrol_in_store
from ._verifying import identify as identify
from ._verifying import verify as verify
from ._watching import watch as watch
