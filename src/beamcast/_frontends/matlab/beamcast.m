function [w, info] = beamcast(H, varargin)
%BEAMCAST The beamformer of least power that gives every user its SNR, with proof.
%   w = BEAMCAST(H) minimises norm(w)^2 subject to abs(H * w).^2 >= 1. H is users by
%   antennas: if your columns are the channels h_k, and users receive h_k' * w, pass H'.
%
%   [w, info] = BEAMCAST(H, 'name', value, ...) takes options. Powers are linear, not dB.
%     'snr', 'noise'     targets and noise powers: one number, or one for each user
%     'method'           'global' (the default), 'local', 'sdr', 'sla' and others
%     'gap'              the relative gap to prove (1e-4)
%     'time_limit', 'node_limit', 'threads', 'seed'
%     'start'            a beamformer to begin at
%     'history'          true keeps the bounds as they moved, in info.history
%     'certificate', 'checkpoint'   the names of files
%     'scheduler'        the address of a Dask scheduler
%
%   Other problems, most of which combine:
%     'power', P                    the best least SNR within this budget
%     'max_min', true               the same, with a budget of 1 unless one is given
%     'serve', K                    serve any K users
%     'admit', true, 'power', P     serve as many users as the budget allows
%     'weights', v                  with 'admit', what serving each user is worth
%     'active_antennas', L          at most L entries of w are not zero
%     'antenna_power', p            abs(w).^2 <= p
%     'protect', G, 'interference', b      abs(G * w).^2 <= b
%     'phase_only', true            abs(w) == 1; 'direct', d and 'bits', n imply it
%     'protect_direct', e           with phases, abs(e + G * w).^2 <= b
%     'groups', g                   user k hears column g(k) of w, against the others
%     'beams', n                    w has n columns; 'any' for as many as help
%     'surface', G                  H is from a surface, which G lights: the users get
%                                   (D + H * diag(info.phases) * G) * w. It takes
%                                   'direct', D and 'power', 'bits', 'serve', and
%                                   'start', [w; phases]
%     'error', e                    meet the targets for all channels within e of H's rows
%     'multi_antenna', true         user k gets norm(H(:, :, k) * w)^2, with the combiner
%                                   info.combiners(k, :). H may be a cell of matrices
%     'covariances', true           user k gets w' * H(:, :, k) * w
%
%   info has status, power, snr, gap, served (counting from 1), iterations, nodes and
%   seconds; multipliers; and lower_bound, or min_snr and upper_bound. The status is
%   'optimal' only where the gap is proved.
%
%   Pages H(:, :, t), or H(:, :, :, t) with a matrix for each user, are solved in one
%   call, which is far faster than a loop. Then t is the last index of w and of each
%   field, and status and message are cell arrays. An option may have a column, or for
%   'protect' a page, for each t. A page that has no answer gets NaN and a warning.
%   'progress', true shows a bar.
%
%   Errors have the identifiers beamcast:input, beamcast:infeasible, beamcast:not_found
%   and beamcast:failed.
%
%   Example:
%     H = (randn(16, 4) + 1i * randn(16, 4)) / sqrt(2);
%     [w, info] = beamcast(H, 'snr', 10);
%
%   Written by "beamcast matlab". Run that again if you move or reinstall the program.

if nargin < 1
    error('beamcast:input', 'beamcast needs the channels H, users by antennas.');
end
job = options_of(varargin);
job.version = 1;
if iscell(H) && any(cellfun(@(name) is_text(name) && any(strcmpi(name, {'multi_antenna', 'covariances'})), varargin))
    H = stacked(H);
end
job.H = numbers(H, 'H');
folder = tempname();
mkdir(folder);
removal = onCleanup(@() remove(folder));
save(fullfile(folder, 'job.mat'), '-v6', '-struct', 'job');
run_program(folder);
reply = load(fullfile(folder, 'reply.mat'));
if isfield(reply, 'error_id')
    error(reply.error_id, '%s', text_of(reply.message));
end
w = reply.w;
info = reply.info;
if isfield(reply, 'message')
    warning('beamcast:pages', '%s', text_of(reply.message));
end
end

function job = options_of(pairs)
if mod(numel(pairs), 2)
    error('beamcast:input', 'Options come in pairs, as in beamcast(H, ''snr'', 10).');
end
job = struct('count', numel(pairs) / 2);
for k = 1:job.count
    [name, value] = deal(pairs{2 * k - 1 : 2 * k});
    if ~is_text(name)
        error('beamcast:input', 'Argument %d must be the name of an option, such as ''snr''.', 2 * k);
    end
    job.(sprintf('name%d', k)) = unicode2native(char(name), 'UTF-8');
    if is_text(value)
        job.(sprintf('text%d', k)) = unicode2native(char(value), 'UTF-8');
    else
        job.(sprintf('value%d', k)) = numbers(value, char(name));
    end
end
end

function H = stacked(matrices)
% Users with fewer receive antennas get rows of zeros.
H = [];
for k = 1:numel(matrices)
    rows = numbers(matrices{k}, sprintf('H{%d}', k));
    if ~ismatrix(rows) || isempty(rows) || size(rows, 2) ~= size(matrices{1}, 2)
        error('beamcast:input', 'H{%d} must be a matrix with as many columns as H{1}.', k);
    end
    H(1:size(rows, 1), 1:size(rows, 2), k) = rows;
end
end

function yes = is_text(value)
yes = (ischar(value) && size(value, 1) == 1) || (isa(value, 'string') && isscalar(value));
end

function array = numbers(value, name)
if isa(value, 'gpuArray')
    value = gather(value);
end
if ~(isnumeric(value) || islogical(value))
    error('beamcast:input', '%s must hold numbers, not a %s.', name, class(value));
end
if numel(value) * (2 - isreal(value)) >= 2^28 - 64
    error('beamcast:input', '%s is over 2 GB: solve its pages in several calls.', name);
end
array = full(double(value));
end

function text = text_of(bytes)
text = native2unicode(bytes(:).', 'UTF-8');
end

function run_program(folder)
% Paths travel in the environment, where no shell reads their spaces and quotes. MATLAB
% puts its own libraries on the search paths, so those go back to what Python had.
python = @PYTHON@;
settings = {'BEAMCAST_PYTHON', python; 'BEAMCAST_JOB', folder; 'BEAMCAST_FOLDER', pwd()@SETTINGS@};
if ~exist(python, 'file')
    error('beamcast:failed', '%s is gone. Run "beamcast matlab" again.', python);
end
before = [settings(:, 1), cellfun(@getenv, settings(:, 1), 'UniformOutput', false)];
restoring = onCleanup(@() set_all(before));
set_all(settings);
if ispc() && ~isempty(regexp(pwd(), '^[\\/]{2}', 'once'))
    status = run_from_network_folder();
elseif ispc()
    status = system('call "%BEAMCAST_PYTHON%" -P -m beamcast._matlab');
else
    status = system('"$BEAMCAST_PYTHON" -P -m beamcast._matlab < /dev/null');
end
if ~exist(fullfile(folder, 'reply.mat'), 'file')
    error('beamcast:failed', '%s ended with status %d, and gave no answer.', python, status);
end
end

function status = run_from_network_folder()
% cmd.exe cannot start in a folder such as \\server\share, but Python can work in one. So
% the shell starts in Windows' own folder, which is local even where tempdir is not, and
% Python goes back, so that relative names of files mean what they do to the caller.
here = pwd();
returning = onCleanup(@() cd(here));
cd(getenv('SystemRoot'));
status = system(['call "%BEAMCAST_PYTHON%" -P -c "import os, runpy; ', ...
    'os.chdir(os.environ[''BEAMCAST_FOLDER'']); ', ...
    'runpy.run_module(''beamcast._matlab'', run_name=''__main__'')"']);
end

function set_all(settings)
for k = 1:size(settings, 1)
    if isempty(settings{k, 2}) && exist('unsetenv')
        unsetenv(settings{k, 1});
    else
        setenv(settings{k, 1}, settings{k, 2});
    end
end
end

function remove(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
[~] = rmdir(folder, 's');
end
