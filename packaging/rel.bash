# shellcheck shell=bash
# Completion for rel. Flags come from the command's own help, and names from the model on the line.
_rel() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} choices='' model='' other
  for other in "${COMP_WORDS[@]:2}"; do
    [[ -z $model && -f $other ]] && model=$other
  done
  if ((COMP_CWORD == 1)); then
    choices='run check explain export repl --help --version'
  elif [[ $before == --using ]]; then
    choices='ctmc semimarkov simulation'
  elif [[ $before == --top && -n $model ]]; then
    choices=$(grep -oE "<define-gate[^>]* name=[\"'][^\"']*" "$model" | sed "s/.*[\"']//")
  elif [[ $before == --query && $model == *.xml ]]; then
    choices='probability cutsets importance uncertainty'
  elif [[ $before == --query && -n $model ]]; then
    choices=$(sed -n 's/^query  *\([[:alnum:]_]*\).*/\1/p' "$model")
  elif [[ $before == --set && -n $model ]]; then
    choices=$(sed -n 's/^param  *\([[:alnum:]_]*\).*/\1=/p' "$model")
    compopt -o nospace 2>/dev/null
  elif [[ $word == -* ]]; then
    choices=$("${COMP_WORDS[0]}" "${COMP_WORDS[1]}" --help 2>/dev/null | grep -oE -- '--[a-z-]+')
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _rel rel
