#!/bin/bash
# The former name of array.sh.
exec "$(dirname "$0")/array.sh" "$@"
