# Completion for audiofx in PowerShell, from `audiofx completion powershell`.
Register-ArgumentCompleter -Native -CommandName audiofx, audiofx.exe -ScriptBlock {
    param($word, $command, $cursor)
    $length = $cursor - $command.Extent.StartOffset
    $env:AUDIOFX_COMPLETE = 'powershell'
    $env:AUDIOFX_LINE = $command.Extent.Text.PadRight($length).Substring(0, $length)
    try { $lines = @(& $command.GetCommandName() 2>$null) }
    catch { return }
    finally { $env:AUDIOFX_COMPLETE = $env:AUDIOFX_LINE = $null }
    if ($lines[0] -ne 'words') { return }  # PowerShell then lists files
    if ($lines.Count -eq 1) { return '' }
    foreach ($line in $lines[1..($lines.Count - 1)]) {
        $offer = ConvertFrom-Json $line
        [System.Management.Automation.CompletionResult]::new(
            $offer.typed, $offer.text, 'ParameterValue', $offer.help)
    }
}
