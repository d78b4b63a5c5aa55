#compdef ipuemu

local -a candidates
candidates=(${(f)"$(${~words[1]} complete -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
compadd -f -a candidates || _files
