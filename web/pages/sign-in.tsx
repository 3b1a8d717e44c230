import type { JSX } from 'preact';
import { useAction } from '../hooks.ts';
import { Trouble } from '../parts/notice.tsx';
import { call, signIn } from '../station.ts';

export function SignIn(): JSX.Element {
  const { error, run } = useAction();
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    signIn((new FormData(event.currentTarget as HTMLFormElement).get('token') as string).trim());
    run(() => call('overview'));
  };
  return (
    <section class="card welcome">
      <h1>This station needs its token</h1>
      <p>
        It is in the station’s <code>--token-file</code> or, without that, in{' '}
        <code>http.token</code> in its data folder. This browser will keep it.
      </p>
      <form onSubmit={submit}>
        <input
          name="token"
          type="password"
          aria-label="Token"
          placeholder="Token"
          autocomplete="current-password"
          required
        />
        <button class="primary">Sign in</button>
      </form>
      <Trouble failure={error} />
    </section>
  );
}
