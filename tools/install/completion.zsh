#compdef ipuemu

local -a candidates names
local candidate
candidates=(${(f)"$(${~words[1]} complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
# Zsh lists files better by itself. A command may have a file's name, so the first words stay.
for candidate in $candidates; do
  [[ -e $candidate && $CURRENT -gt 3 ]] || names+=($candidate)
done
compadd -a names
(( $#names && $#names == $#candidates )) || _files
