# shellcheck shell=bash
# What the scripts in .ci share. They call it from the project's root.

stage_times=()

# Usage: stage NAME COMMAND... Runs the command, and prints how long it took. print_times repeats that for all stages.
stage() {
  local began=$SECONDS
  echo "== $1"
  "${@:2}"
  stage_times+=("$(printf '%5d s  %s' $((SECONDS - began)) "$1")")
  echo "== ${stage_times[-1]}"
}

print_times() { printf '%s\n' "" "${stage_times[@]}" "$(printf '%5d s  in all' "$SECONDS")"; }

# Usage: works BINARY. Outside the checkout, it must name its commit, serve the demo and read this machine.
works() (
  commit=$(git rev-parse HEAD | cut -c-12)
  cd /
  [[ $("$1" --version) == *"(commit $commit)" ]]
  [[ $("$1" --demo collect drbd) == *StandAlone* ]]
  [[ $("$1" collect cpu-avg-load) == *"\"cpu_number\":$(grep -c '^cpu[0-9]' /proc/stat),"* ]]
)
