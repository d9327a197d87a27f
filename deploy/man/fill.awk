# Fills in ribtide.1.in from the --help of `program`, so that the two cannot disagree.

function roff(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    return "\\&" text
}

function read_commands(    help, line, listing, words) {
    help = "'" program "' --help"
    while ((help | getline line) > 0) {
        if (line !~ /^  /)
            listing = line == "Commands:"
        else if (listing && split(line, words, " "))
            commands[++command_count] = words[1]
    }
    close(help)
}

# Returns the flag that `line` begins. Several commands may list it.
function begin_flag(command, line,    flag) {
    match(line, /^  --[a-z0-9-]+( [^ a-z]+)? /)
    flag = substr(line, 3, RLENGTH - 3)
    if (flag in users)
        users[flag] = users[flag] ", " command
    else
        users[flags[++flag_count] = flag] = command
    meaning[flag] = substr(line, RLENGTH + 1)
    return flag
}

function read_command(command,    help, line, part, flag) {
    help = "'" program "' " command " --help"
    while ((help | getline line) > 0) {
        if (sub(/^Usage: /, "", line))
            usage[command] = line
        else if (line == "Flags:" || line == "Examples:")
            part = line
        else if (part == "" && line != "")
            summary[command] = line
        else if (part == "Flags:" && line ~ /^  --/)
            flag = begin_flag(command, line)
        else if (part == "Flags:" && line ~ /^   /)
            meaning[flag] = meaning[flag] line
        else if (part == "Examples:")
            examples = examples roff(substr(line, 3)) "\n"
    }
    close(help)
}

function print_flag(flag,    words, text) {
    split(flag, words, " ")
    text = meaning[flag]
    gsub(/ +/, " ", text)
    sub(/^ /, "", text)
    printf ".TP\n\\fB%s\\fR \\fI%s\\fR\n", roff(words[1]), roff(words[2])
    printf "%s\n(%s)\n", roff(text), roff(users[flag])
}

BEGIN {
    read_commands()
    for (i = 1; i <= command_count; i++)
        read_command(commands[i])
    if (!flag_count) {
        print program " --help lists no flags" > "/dev/stderr"
        exit 1
    }
}

$0 == "@COMMANDS@" {
    for (i = 1; i <= command_count; i++)
        printf ".TP\n\\fB%s\\fR\n%s\n", roff(usage[commands[i]]), roff(summary[commands[i]])
    next
}

$0 == "@FLAGS@" {
    for (i = 1; i <= flag_count; i++)
        print_flag(flags[i])
    next
}

$0 == "@EXAMPLES@" {
    printf "%s", examples
    next
}

{
    sub(/@VERSION@/, version)
    print
}
