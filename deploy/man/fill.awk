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

# `entry` is a flag, its argument and its meaning. Commands that agree on all three share it.
function add_entry(command, entry) {
    if (!match(entry, /^  --[a-z0-9-]+( [^ a-z]+)? /))
        return
    entry = substr(entry, 3, RLENGTH - 3) "\t" substr(entry, RLENGTH + 1)
    gsub(/ +/, " ", entry)
    sub(/\t /, "\t", entry)
    if (entry in users)
        users[entry] = users[entry] ", " command
    else
        users[entries[++entry_count] = entry] = command
}

function read_command(command,    help, line, part, entry) {
    help = "'" program "' " command " --help"
    while ((help | getline line) > 0) {
        if (sub(/^Usage: /, "", line)) {
            usage[command] = line
        } else if (line == "Flags:" || line == "Examples:") {
            part = line
        } else if (part == "" && line != "") {
            summary[command] = line
        } else if (part == "Flags:" && line ~ /^  --/) {
            add_entry(command, entry)
            entry = line
        } else if (part == "Flags:" && line ~ /^   /) {
            entry = entry line
        } else if (part == "Examples:") {
            examples = examples roff(substr(line, 3)) "\n"
        }
    }
    add_entry(command, entry)
    close(help)
}

function print_entry(entry,    parts, words) {
    split(entry, parts, "\t")
    split(parts[1], words, " ")
    printf ".TP\n\\fB%s\\fR \\fI%s\\fR\n", roff(words[1]), roff(words[2])
    printf "%s\n(%s)\n", roff(parts[2]), roff(users[entry])
}

BEGIN {
    read_commands()
    for (i = 1; i <= command_count; i++)
        read_command(commands[i])
    if (!entry_count) {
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
    for (i = 1; i <= entry_count; i++)
        print_entry(entries[i])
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
