complete -c ipuemu -a '(ipuemu complete -- (commandline -opc)[2..] "$(commandline -ct)" 2>/dev/null)'
