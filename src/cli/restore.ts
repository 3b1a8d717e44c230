import { countText } from '../report/sentences.ts';
import { restore } from '../station/store/backup.ts';
import { printable } from '../system/text.ts';
import { show } from './output.ts';
import { type Settings, text } from './settings.ts';

export async function run(settings: Settings): Promise<number> {
  const [file = ''] = settings.operands;
  const data = settings.required('data', text, 'give a new folder for the station');
  show(settings, { data, ...(await restore(file, data)) }, ({ records, time }) =>
    printable(
      `Restored ${countText(records)} records of ${time}. Start the station with --data ${data}, and its agents will send what came after.`,
    ),
  );
  return 0;
}
