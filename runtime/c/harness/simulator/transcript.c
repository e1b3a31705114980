/* What a test program leaves: its console in the file `console`, and its report in `report`. */

static FILE *report;

static bool start_transcript(uint64_t ready_at, uint64_t word_address)
{
    options.report_at = ready_at;
    options.report_address = word_address;
    console = fopen("console", "wb");
    report = fopen("report", "wb");
    connect_console();
    return console != NULL && report != NULL && word_address + sizeof(uint64_t) <= avr->ramend + 1U;
}

static void copy_reported_word(void)
{
    fwrite(&avr->data[options.report_address], sizeof(uint64_t), 1, report);
}

static bool end_transcript(void)
{
    return report == NULL || (fclose(report) == 0 && fflush(console) == 0);
}
