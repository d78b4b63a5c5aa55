#!/usr/bin/env bash
# Completes ipuemu's command line in bash. With no candidate, bash completes file names.

_ipuemu() {
  local words=("${COMP_WORDS[@]:1:COMP_CWORD}")
  mapfile -t COMPREPLY < <("${1/#\~/$HOME}" complete -- "${words[@]}" 2>/dev/null)
  compopt -o filenames 2>/dev/null || true
}

complete -o default -F _ipuemu ipuemu
